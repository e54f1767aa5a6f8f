% A verified action is a node by itself, between its preconditions and the fact that it achieves.

#defined only_way/2.

act(Goal,Fact,do(Action)) :- holds(Goal,_,Fact), only_way(Fact,Action), verified(Goal,do(Action)).

holds(Goal,Act,Act)        :- act(Goal,_,Act).
precedes(Goal,Act,Later)   :- act(Goal,Fact,Act), holds(Goal,Later,Fact).
precedes(Goal,Earlier,Act) :- act(Goal,Fact,Act), enabler(Goal,Fact,Earlier).
