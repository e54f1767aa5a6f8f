% Every candidate stays, whether or not it passes action removal. Some are then no landmarks.

verified(Goal,Candidate) :- on_trial(Goal,_,Candidate).
