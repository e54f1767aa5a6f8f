"""How often the plans for each goal hold each action and fact."""

from collections.abc import Iterable, Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from plrec.methods.bayes.expectation import Expectation
from plrec.planning.relaxed import RelaxedPlanner
from plrec.planning.sampling import COST_SPREAD, Plan
from plrec.task.formulas import Atom
from plrec.task.grounding import GroundTask

Array = NDArray[np.float64]
_Sample = tuple[list[Atom], set[int]]  # a plan's actions, and the facts that it makes true

_RELAXED_PLANS = 24
_RELAXED_WORK = 500_000  # in achievers; a large task gets fewer relaxed plans
_PLANS_WORTH_THE_RELAXED = 2


class Frequencies:
    """Each array has a row for each goal."""

    def __init__(
        self,
        task: GroundTask,
        plans: Sequence[Sequence[Plan]],
        relaxed: RelaxedPlanner,
        expectations: Sequence[Expectation],
        rng: Random,
    ) -> None:
        self._task = task
        self.columns = {name: column for column, name in enumerate(task.named)}

        loose = self._counted(self._relaxed_samples(relaxed, rng))
        real = self._counted([list(map(self._sample, drawn)) for drawn in plans])
        # A goal with few plans leans on its relaxed ones.
        sizes = np.array([[len(drawn)] for drawn in plans])
        trust = sizes / (sizes + _PLANS_WORTH_THE_RELAXED)
        actions, self.facts = (
            trust * one + (1 - trust) * other for one, other in zip(real, loose, strict=True)
        )
        expected = np.zeros_like(actions)
        for goal, expectation in enumerate(expectations):
            for name, chance in expectation.actions.items():
                expected[goal, self.columns[name]] = chance
        self.actions = actions / 2 + loose[0] / 4 + expected / 4

    def _sample(self, plan: Plan) -> _Sample:
        states = self._task.states
        state, ever = states.initial, 0
        for action in plan:
            state = states.successor(state, action)
            ever |= state
        return self._names(plan), set(states.facts(ever))

    def _relaxed_samples(self, relaxed: RelaxedPlanner, rng: Random) -> list[list[_Sample]]:
        task = self._task
        samples: list[list[_Sample]] = [[] for _ in task.goals]
        for _ in range(min(_RELAXED_PLANS, 4 + _RELAXED_WORK // (len(task.achievers) + 1))):
            costs = [cost * (1 + COST_SPREAD * rng.random()) for cost in relaxed.costs]
            explored = relaxed.explore(task.init, costs)
            for goal, drawn in zip(task.goals, samples, strict=True):
                plan = [task.achievers[achiever] for achiever in explored.plan(goal)]
                names = self._names(a.action for a in plan if a.action is not None)
                drawn.append((names, {fact for achiever in plan for fact in achiever.add}))
        return samples

    def _names(self, actions: Iterable[int]) -> list[Atom]:
        return [self._task.actions[action].name for action in actions]

    def _counted(self, samples: Sequence[Sequence[_Sample]]) -> list[Array]:
        widths = (len(self.columns), len(self._task.facts))
        tables = actions, facts = [np.zeros((len(samples), width)) for width in widths]
        for goal, drawn in enumerate(samples):
            for names, made_true in drawn:
                actions[goal, [self.columns[name] for name in names]] += 1 / len(drawn)
                facts[goal, list(made_true)] += 1 / len(drawn)
        return tables
