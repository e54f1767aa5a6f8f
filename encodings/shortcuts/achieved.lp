% Each atom of the pool is followed as a goal of its own. A goal achieves what its atoms do.

goal(atom(Atom),Atom)            :- goal(pool,Atom).
landmark(atom(Atom),Atom)        :- goal(pool,Atom).
landmark(atom(Atom),Earlier)     :- before(atom(Atom),Earlier,Later).
before(atom(Atom),Earlier,Later) :- landmark(atom(Atom),Later), before(pool,Earlier,Later).
