"""The exact model: a hidden Markov chain over all states, for each goal and kind of agent."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from plrec.methods.base import Scorer
from plrec.methods.posterior import ProbabilisticMethod
from plrec.planning.space import Space
from plrec.task.belief import Seen
from plrec.task.lifted import Observation

Array = NDArray[np.float64]

CONSTANTS = {
    "person_beta": 0.5,  # how strongly a person avoids steps that lose ground
    "person_greed": 0.15,  # and prefers those that complete a goal atom at once
    "planner_beta": 4.0,
    "planner_share": 0.1,  # the prior that the agent is a planner
    "unfinished": 0.06,  # the weight of an agent that is seen at every step and still on its way
    "unfinished_gaps": 0.003,  # the same with steps unseen
}
RATES = np.array([0.1, 0.3, 0.5, 0.7, 0.9, 1.0])  # the chance that a step is seen is one of these
_LEAST_LOSS = -60  # of a step, as a log; it keeps all chances above zero


class Exact:
    """Arrays are indexed by kind of agent, rate and goal, as far as they depend on those."""

    def __init__(self, method: ProbabilisticMethod, space: Space, costs: Sequence[float]) -> None:
        self.method, self.space = method, space
        task, values = method.context.task, method.values
        self.note = f"inverse is exact here, over all {len(space.states):,} states"
        edges = np.array(space.edges, dtype=int).reshape(-1, 3)
        self.sources, self.actions, self.targets = edges.T

        conditions = [task.goal_condition(goal) for goal in range(len(task.goals))]
        to = space.distances(costs)
        self.distance = np.array([to(space.where(condition)) for condition in conditions])
        self.possible = np.isfinite(self.distance[:, 0])
        self.warnings = [
            f"goal {goal} has no plan, though it has one with deletes ignored"
            for goal, atoms in enumerate(task.goals)
            if not self.possible[goal] and task.reachable.issuperset(atoms)
        ]
        unmet = np.array(
            [[c.unmet(state) if c else 0 for state in space.states] for c in conditions]
        )
        kinds = [(values["person_beta"], values["person_greed"]), (values["planner_beta"], 0.0)]
        step_costs = np.array(costs)[self.actions]
        self.policy = np.array([self._policy(step_costs, unmet, *kind) for kind in kinds])
        share = min(values["planner_share"], 1)
        self.kind_priors = np.array([1 - share, share])

        # visits[..., t, s]: how often t is expected to be reached from s by unseen steps alone.
        size = len(space.states)
        self.visits = np.empty((len(kinds), len(RATES), len(conditions), size, size))
        for kind, goal in np.ndindex(len(kinds), len(conditions)):
            steps = np.zeros((size, size))
            np.add.at(steps, (self.targets, self.sources), self.policy[kind, goal])
            unseen = np.eye(size) - (1 - RATES)[:, None, None] * steps
            self.visits[kind, :, goal] = np.maximum(np.linalg.inv(unseen), 0)
        arrived = (self.distance == 0).astype(float)
        self.finishing = np.einsum("krgts,gt->krgs", self.visits, arrived)

    def start(self) -> "_Filter":
        return _Filter(self)

    def _policy(self, costs: Array, unmet: Array, beta: float, greed: float) -> Array:
        """Return, for each goal and edge, its chance.

        An agent stops at its goal, and avoids dead ends.
        """
        before, after = self.distance[:, self.sources], self.distance[:, self.targets]
        usable = (before > 0) & np.isfinite(after)
        loss = costs + np.where(usable, after, 0) - np.where(usable, before, 0)
        gain = -beta * loss - greed * (unmet[:, self.targets] - unmet[:, self.sources])
        weights = usable * np.exp(np.clip(gain, _LEAST_LOSS, -_LEAST_LOSS))
        totals = np.zeros_like(self.distance)
        np.add.at(totals.T, self.sources, weights.T)
        policy: Array = weights / np.where(usable, totals[:, self.sources], 1)
        return policy


class _Filter(Scorer):
    """The forward pass. Its size does not depend on the number of observations."""

    def __init__(self, model: Exact) -> None:
        self._model = model
        self._count = 0
        self._where = np.zeros(model.finishing.shape)  # just after the last observation
        self._where[..., 0] = 1
        self._log_scale = np.zeros(model.finishing.shape[:-1])

    def observe(self, observation: Observation, seen: Seen) -> None:
        model, task = self._model, self._model.method.context.task
        noise = model.method.context.settings.noise
        holding = np.zeros(len(model.space.states))
        if observation.action:
            edges = np.flatnonzero(np.isin(model.actions, task.named.get(observation.action, [])))
        else:
            # Facts show the result of a step, or once more the state that was seen last.
            holding[model.space.where(task.observed_condition(observation))] = 1
            edges = np.flatnonzero(holding[model.targets])
        if not (edges.size or holding.any()):
            return
        sources, each = np.unique(model.sources[edges], return_inverse=True)
        reached = np.stack(
            [(model.visits[..., s, :] * self._where).sum(-1) for s in sources] or [self._log_scale],
            -1,
        )
        moved = reached[..., each] * RATES[:, None, None] * model.policy[:, None][..., edges]
        after = self._where * (holding / 2 + noise / max(len(task.named), 1))
        np.add.at(after.T, model.targets[edges], (1 - noise) * moved.T)
        total = after.sum(-1)
        self._where = after / total[..., None]
        self._log_scale += np.log(total)
        self._count += 1

    def scores(self, goals: Sequence[int]) -> dict[int, float]:
        model, values = self._model, self._model.method.values
        likelihoods = np.zeros(len(model.possible))
        if self._count:
            # An unfinished plan is as likely to be cut after one of its steps as after another.
            cut = (model.distance > 0) * self._count / (self._count + model.distance)
            weights = values["unfinished"] * len(RATES) * (RATES == 1) + values["unfinished_gaps"]
            endings = (self._where * (model.finishing + weights[:, None, None] * cut)).sum(-1)
            with np.errstate(divide="ignore"):
                terms = self._log_scale + np.log(endings * model.kind_priors[:, None, None])
            likelihoods = np.logaddexp.reduce(terms, axis=(0, 1))
        likelihoods = np.where(model.possible, likelihoods, -np.inf)
        return model.method.posterior({goal: float(likelihoods[goal]) for goal in goals})
