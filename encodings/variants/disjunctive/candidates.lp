% Chain back through disjunctions too.

#defined disjunction/2.
#defined pooled/3.

first_achiever(Action,Or) :- pooled(Or,Action,_).

removable(Or) :- wanted(Subject), disjunction(Subject,Or).
wanted(Or)    :- wanted(Subject), disjunction(Subject,Or).
