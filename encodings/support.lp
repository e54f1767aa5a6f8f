% The support of the goals, for the bayes method: the actions that shortest relaxed
% plans may use. It takes the place of candidates.lp before verification.lp.

#defined init/1.
#defined goal/2.
#defined pre/2.
#defined add/2.
#defined first_achiever/2.
#defined unedited/0.

supported(Fact) :- goal(_,Fact), not init(Fact).
supported(Fact) :- supports(Action,Later), pre(Action,Fact), not init(Fact).

supports(Action,Fact) :- supported(Fact), first_achiever(Action,Fact).

% One supporter for each fact makes a relaxed plan, and only its effects can be landmarks.
pick(least,Fact,Action) :- supported(Fact), Action = #min { Any : supports(Any,Fact) }.
on_plan(Plan,Fact)      :- goal(_,Fact), pick(Plan,Fact,_).
on_plan(Plan,Fact)      :- step(Plan,Action), pre(Action,Fact), not init(Fact).
step(Plan,Action)       :- on_plan(Plan,Fact), pick(Plan,Fact,Action).
effect(Plan,Fact)       :- step(Plan,Action), add(Action,Fact), not init(Fact).
removable(Fact)         :- effect(least,Fact), not settled(Fact).

% Fewer need verifying, unless an edit has changed what removal means: a landmark is on a second
% plan too, and an atom of every goal is one for sure.
pick(most,Fact,Action) :- unedited, supported(Fact), Action = #max { Any : supports(Any,Fact) }.
settled(Fact)          :- unedited, effect(least,Fact), not effect(most,Fact).
settled(Fact)          :- unedited, goal(0,Fact), goal(Goal,Fact) : is_goal(Goal).
is_goal(Goal)          :- goal(Goal,_).

#show supports/2.
#show removable/1.
