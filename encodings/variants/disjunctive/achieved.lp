% A disjunction is seen when any of its members is.

#defined either/2.

watched(Fact) :- member(_,Or), either(Or,Fact).
seen(Or)      :- member(_,Or), either(Or,Fact), seen(Fact).
