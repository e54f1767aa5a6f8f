% Predecessors are not inferred: a node counts only if it is itself observed.

not_inferred(Goal,Node) :- landmark(Goal,Node).
