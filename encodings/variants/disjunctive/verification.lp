% To remove a disjunction is to remove the adders of all its members.

#defined either/2.

blocked(Action) :- removed(Or), either(Or,Fact), add(Action,Fact).
