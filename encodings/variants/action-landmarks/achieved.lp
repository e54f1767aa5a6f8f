% An action's node is seen when the action is.

seen(do(Action)) :- member(_,do(Action)), happened(Action).
