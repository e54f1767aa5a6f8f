% To remove an action's candidate is to remove that action.

blocked(Action) :- removed(do(Action)).
