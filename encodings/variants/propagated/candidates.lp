% A later achiever may do without a label, so each is verified.

#defined label/2.

removable(Label) :- goal(_,Atom), label(Atom,Label).
