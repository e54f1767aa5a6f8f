% The support of the goals, for the bayes method: the actions that shortest relaxed
% plans may use. It takes the place of candidates.lp before verification.lp.

#defined init/1.
#defined goal/2.
#defined pre/2.
#defined add/2.
#defined first_achiever/2.

supported(Fact) :- goal(_,Fact), not init(Fact).
supported(Fact) :- supports(Action,Later), pre(Action,Fact), not init(Fact).

supports(Action,Fact) :- supported(Fact), first_achiever(Action,Fact).

% The support holds a relaxed plan for each goal, so only its effects can be landmarks.
removable(Fact) :- supports(Action,Later), add(Action,Fact), not init(Fact).

#show supports/2.
#show removable/1.
