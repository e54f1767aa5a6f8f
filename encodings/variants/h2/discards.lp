#defined hopeless/1.

discarded(Goal,"two of its atoms can never hold together") :- hopeless(Goal).
