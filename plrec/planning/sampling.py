"""Varied plans for one task."""

from collections.abc import Sequence
from random import Random

from plrec.planning.compilation import Compiler
from plrec.planning.fast_downward import (
    LARGEST_COST,
    Failure,
    find_planner,
    greedy_plan,
    optimal_plan,
)
from plrec.planning.sas import assemble
from plrec.task.actions import Facts
from plrec.task.grounding import GroundTask
from plrec.task.states import Condition, State, States

Plan = list[int]
Target = tuple[Facts, Facts]  # what must be true, and what must be false

# Shuffling alone hardly varies a greedy planner's plans. Fresh random costs do.
_COST_SPREAD = 0.5
_TYPICAL_COST = 100
_TIE_BREAKS = 3
_LONGEST_OPTIMAL_PLAN = 1000


class PlanSampler:
    """Its methods may be called from several threads."""

    def __init__(self, task: GroundTask, costs: Sequence[int], purpose: str) -> None:
        self._planner = find_planner(purpose)
        self._states = task.states
        self._compiler = Compiler(task, costs)
        self._whole = self._compiler.unobserved()
        self._operators = self._whole.operators()
        self._head, self._tail = self._whole.head(), self._whole.tail()
        # A free action still costs a little, or the search would wander among those.
        mean = sum(step.cost for step in self._whole.steps) / max(len(self._operators), 1) or 1
        self._weights = [
            _TYPICAL_COST * min(max(step.cost / mean, 0.05), 100) for step in self._whole.steps
        ]

    def greedy(
        self, target: Target, rng: Random, seconds: float, start: State | None = None
    ) -> Plan | Failure:
        """A plan with no action that it can do without."""
        if (wanted := self._states.condition(*target)) is None:
            return Failure.NO_PLAN
        head = self._head
        if start is None:
            start = self._states.initial
        else:
            head = self._whole._replace(init=self._compiler.values(start, self._whole)).head()
        if wanted.holds(start):
            return []
        draw = rng.random
        costs = [int(weight * (1 + _COST_SPREAD * draw())) for weight in self._weights]
        goal = self._compiler.wanting(*target)
        text = assemble(head, goal, self._operators, costs, self._tail)
        found = greedy_plan(self._planner, text, rng.randrange(2**31), seconds)
        if isinstance(found, Failure):
            return found
        return without_needless(self._states, start, wanted, self._whole.actions(found))

    def optimal(self, goal: int, rng: Random, seconds: float) -> Plan | Failure:
        """Ties between optimal plans fall at random."""
        task = self._compiler.through(goal, [])
        steps = rng.sample(task.steps, len(task.steps))
        scale = _TIE_BREAKS * _LONGEST_OPTIMAL_PLAN
        if max((step.cost for step in steps), default=0) * scale * 100 < LARGEST_COST:
            steps = [s._replace(cost=s.cost * scale + rng.randrange(_TIE_BREAKS)) for s in steps]
        task = task._replace(steps=steps)
        found = optimal_plan(self._planner, task, seconds)
        return found if isinstance(found, Failure) else task.actions(found)


def without_needless(states: States, start: State, goal: Condition, plan: Plan) -> Plan:
    """Drop each action in turn, with all that then cannot apply, if the goal is still reached."""
    position = 0
    while position < len(plan):
        state, rest = start, []
        for action in plan[position + 1 :]:
            if states.is_applicable(state, action):
                state = states.successor(state, action)
                rest.append(action)
        if goal.holds(state):
            plan = plan[:position] + rest
        else:
            start = states.successor(start, plan[position])
            position += 1
    return plan
