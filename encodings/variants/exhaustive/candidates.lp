% Every fact that passes action removal is a landmark, each a node by itself.
%
% The first achievers behind a goal hold a relaxed plan for it, so only their effects can pass.

#defined add/2.

wanted(Fact)    :- wanted(Later), first_achiever(Action,Later), pre(Action,Fact), not init(Fact).
removable(Fact) :- wanted(Later), first_achiever(Action,Later), add(Action,Fact), not init(Fact).
