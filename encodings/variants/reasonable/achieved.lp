% An atom that is achieved while something should still precede it will have to be achieved again.

#defined should_precede/3.

undone(Goal,Atom) :- should_precede(Goal,Fact,Atom),
                     not achieved_before(Goal,Fact), not achieved(Goal,Fact).
