% The partitions rule out no goal.

excused(Goal) :- goal(Goal,_).
