% The verified labels of the goal's atoms take the place of the chained nodes.

#defined label/2.

unchained.

holds(Goal,Label,Label)   :- goal(Goal,Atom), label(Atom,Label), verified(Goal,Label).
precedes(Goal,Label,Fact) :- holds(Goal,Fact,Fact), label(Fact,Label), holds(Goal,Label,Label).
