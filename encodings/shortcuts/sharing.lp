% The atoms whose landmarks may depend on the rest of their goal.
%
% Any other atom has the same ones in every goal. Where many goals are made of few atoms,
% landmarks.lp gets each such atom once, as a goal of its own, and Python joins the results.

#defined goal/2.
#defined candidate/2.
#defined needs/2.

chained(Atom,Atom)      :- goal(_,Atom).
chained(Atom,Candidate) :- chained(Atom,Fact), candidate(Fact,Candidate), needs(Atom,Candidate).

% Its chain meets a candidate that stays only for the sake of another atom.
dependent(Atom) :- chained(Atom,Fact), candidate(Fact,Candidate), needs(_,Candidate),
                   not needs(Atom,Candidate).

#show dependent/1.
