% The split task has no levels, and so no first achievers. Any adder serves as a sample.

#defined some_adder/2.

sample(Fact,Action) :- some_adder(Fact,Action).
