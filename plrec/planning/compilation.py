"""A goal and observations to a planning task, in Fast Downward's finite-domain format.

The task is ground already, so the planner's translator is not needed. Each fact is a
variable with values 0 and 1; one more counts the observations matched so far.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plrec.task.grounding import GroundTask
from plrec.task.lifted import Observation, substitute

Assignment = dict[int, int]


class Step(NamedTuple):
    pre: Assignment
    effect: Assignment
    cost: int

    def extended(self, pre: Assignment, effect: Assignment) -> "Step":
        return Step(self.pre | pre, self.effect | effect, self.cost)


class PlanningTask(NamedTuple):
    sizes: list[int]
    init: list[int]
    goal: Assignment
    steps: list[Step]

    def lines(self) -> Iterator[object]:
        yield "begin_version\n3\nend_version\nbegin_metric\n1\nend_metric"
        yield len(self.sizes)
        for variable, size in enumerate(self.sizes):
            yield f"begin_variable\nvar{variable}\n-1\n{size}"
            yield from (f"Atom is{variable}({value})" for value in range(size))
            yield "end_variable"
        yield from (0, "begin_state", *self.init, "end_state", "begin_goal", len(self.goal))
        yield from (f"{variable} {value}" for variable, value in self.goal.items())
        yield from ("end_goal", len(self.steps))
        for number, (pre, effect, cost) in enumerate(self.steps):
            changes = {v: value for v, value in effect.items() if pre.get(v) != value}
            yield from ("begin_operator", f"step{number}", len(pre.keys() - changes))
            yield from (f"{v} {value}" for v, value in pre.items() if v not in changes)
            yield len(changes)
            yield from (f"0 {v} {pre.get(v, -1)} {value}" for v, value in changes.items())
            yield from (cost, "end_operator")
        yield 0


class Compiler:
    def __init__(self, task: GroundTask, costs: Sequence[int]) -> None:
        self._task = task
        changing = {fact for action in task.actions for fact in action.add + action.delete}
        self._variables = {fact: variable for variable, fact in enumerate(sorted(changing))}
        self._matched = len(changing)
        self._checked = len(changing) + 1
        self._steps: dict[int, Step] = {}
        for number, action in enumerate(task.actions):
            # Unlike the relaxation, a real plan has to respect negated preconditions.
            forbidden = task.known(substitute(action.operator.forbidden, action.binding))
            if not any(
                f in action.pre or (f in task.init and f not in changing) for f in forbidden
            ):
                pre = self._assign(action.pre, 1) | self._assign(forbidden, 0)
                effect = self._assign(action.delete, 0) | self._assign(action.add, 1)
                self._steps[number] = Step(pre, effect, costs[number])

    def through(self, goal: int, observations: Sequence[Observation]) -> PlanningTask:
        """Its plans are those for the goal that hold the observations in order."""
        steps = list(self._steps.values())
        for position, observation in enumerate(observations):
            matches = [self._steps[action] for action in self._actions(observation)]
            if (facts := self._condition(observation)) is not None:
                matches = [Step(facts, {}, 0)]
            before, after = {self._matched: position}, {self._matched: position + 1}
            steps += [step.extended(before, after) for step in matches]
        return self._planning_task(goal, observations, steps, {self._matched: len(observations)})

    def avoiding(self, goal: int, observations: Sequence[Observation]) -> PlanningTask:
        """Its plans are the others: every match must be taken, and the last one cannot be.

        Observed facts match a state, so with any of those, each state is checked for a match
        before the plan may go on.
        """
        matching = [set(self._actions(observation)) for observation in observations]
        conditions = [self._condition(observation) for observation in observations]
        checking = any(condition is not None for condition in conditions)
        checked = {self._checked: 1} if checking else {}
        unchecked = {self._checked: 0} if checking else {}
        observed = set[int]().union(*matching)
        steps = [
            s.extended(checked, unchecked) for a, s in self._steps.items() if a not in observed
        ]
        for position, condition in enumerate(conditions):
            here, onward = {self._matched: position}, {self._matched: position + 1}
            last = position + 1 == len(observations)
            for action in sorted(observed):
                match = action in matching[position]
                if not (match and last):
                    effect = unchecked | (onward if match else {})
                    steps.append(self._steps[action].extended(here | checked, effect))
            if condition is not None:
                steps += [Step(here | {variable: 0}, checked, 0) for variable in condition]
                steps += [] if last else [Step(here | condition, onward | unchecked, 0)]
            elif checking:
                steps.append(Step(here, checked, 0))
        return self._planning_task(goal, observations, steps, checked or {self._checked: 0})

    def _planning_task(
        self, goal: int, observations: Sequence[Observation], steps: list[Step], end: Assignment
    ) -> PlanningTask:
        return PlanningTask(
            sizes=[*(2 for _ in self._variables), len(observations) + 1, 2],
            init=[*(int(fact in self._task.init) for fact in self._variables), 0, 0],
            goal=self._assign(self._task.goals[goal], 1) | end,
            steps=[step for step in steps if step.effect.items() - step.pre.items()],
        )

    def _actions(self, observation: Observation) -> list[int]:
        return [a for a in self._task.named.get(observation.action or (), ()) if a in self._steps]

    def _condition(self, observation: Observation) -> Assignment | None:
        """What observed facts ask of a state; None for an action, or if no state has them."""
        facts = self._task.known(observation.facts)
        possible = len(self._task.reachable.intersection(facts)) == len(observation.facts)
        return self._assign(facts, 1) if observation.action is None and possible else None

    def _assign(self, facts: Sequence[int], value: int) -> Assignment:
        return {self._variables[fact]: value for fact in facts if fact in self._variables}
