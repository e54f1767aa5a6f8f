% Nodes that lie within the initial state are no landmarks: they say nothing of the agent.

ignored(Goal,Node) :- holds(Goal,Node,_), init(Fact) : holds(Goal,Node,Fact).
