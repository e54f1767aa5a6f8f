% Verification by action removal.
%
% Each answer set removes the adders of one candidate and shows the goal atoms that
% are then out of reach; one more removes nothing. A single solve serves all goals.
% Later encodings get removed(Candidate) with lost(Atom) as needs(Atom,Candidate).

#defined init/1.
#defined goal/2.
#defined pre/2.
#defined add/2.
#defined useful/2.
#defined removable/1.
#defined unedited/0.
#defined condition/2.

{ removed(Candidate) : removable(Candidate) } 1.

blocked(Action) :- removed(Candidate), add(Action,Candidate), useful(Action,_).

% Relaxed reachability without the blocked actions.
attained(Fact) :- init(Fact).
attained(Fact) :- not unedited, useful(Action,Fact), not blocked(Action),
                  attained(Other) : pre(Action,Other).

% The same over an action's preconditions as one term, and(F1,and(F2,F3)), which grounds three
% times as fast. Unedited encodings get those; as soon as any file is edited, the rule above holds.
attained(true)           :- unedited.
attained(Fact)           :- condition(Action,All), attained(All), useful(Action,Fact),
                            not blocked(Action).
attained(and(Fact,Rest)) :- conjunction(Fact,Rest), attained(Fact), attained(Rest).
conjunction(Fact,Rest)   :- useful(Action,_), condition(Action,and(Fact,Rest)).
conjunction(Fact,Rest)   :- conjunction(_,and(Fact,Rest)).

lost(Atom) :- goal(_,Atom), not attained(Atom).

#show removed/1.
#show lost/1.
