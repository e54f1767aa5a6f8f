% Every fact that passes action removal is a landmark, each a node by itself.
%
% One first achiever for each fact makes a relaxed plan, and only its effects can pass.

#defined add/2.

wanted(Fact)    :- one_achiever(Later,Action), pre(Action,Fact), not init(Fact).
removable(Fact) :- one_achiever(Later,Action), add(Action,Fact), not init(Fact).
