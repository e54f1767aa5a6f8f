% The goals that one observation rules out through the partitions.
% Solved together with achieved.lp, which declares the observation's atoms.
%
% A contradicted goal is discarded, unless that would leave none: then it was noise.
% A goal that lacks an activating fact needs no rule: grounding never reaches it,
% and every method discards such a goal.

#defined goal/2.
#defined landmark/2.
#defined member/2.
#defined unstable_activating/1.
#defined costs/2.
#defined excused/1.    % for variants: excused(Goal) is never contradicted
#defined discarded/2.  % for variants: discarded(Goal,Reason), even if no goal is left

watched(Unstable) :- member(_,Fact), costs(Fact,Unstable).

% The observation deletes an atom of the goal that nothing can bring back.
contradicted(Goal,Atom) :- goal(Goal,Atom), unstable_activating(Atom), deletes(Atom),
                           not excused(Goal).

% Or it uses up the only means to one of the goal's landmarks, for something else.
contradicted(Goal,Unstable) :- landmark(Goal,Node), member(Node,Fact), costs(Fact,Unstable),
                               requires(Unstable), deletes(Unstable), not may_add(Fact),
                               not excused(Goal).

#show contradicted/2.
#show discarded/2.
