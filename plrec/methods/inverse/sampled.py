"""The sampled model: a weighted sum of terms, from varied plans for each goal and relaxed ones."""

from bisect import bisect_left
from collections.abc import Sequence
from math import lgamma, log
from random import Random

import numpy as np

from plrec.methods.base import Scorer
from plrec.methods.bayes import RATES
from plrec.methods.bayes.expectation import Expectation, SupportGraph
from plrec.methods.inverse.frequencies import Array, Frequencies
from plrec.methods.posterior import ProbabilisticMethod
from plrec.planning.parallel import in_parallel
from plrec.planning.relaxed import Relaxed, RelaxedPlanner
from plrec.planning.sampling import Plan, PlanSampler
from plrec.task.belief import Belief, Seen
from plrec.task.costs import relative_costs
from plrec.task.formulas import Atom
from plrec.task.lifted import Observation
from plrec.task.remembering import remembered

# The observations are a chain from the initial state, or have gaps, or are facts alone.
REGIMES = ("chain", "gaps", "facts")
# For each term, its weight in each regime, as `make tune` fits them.
WEIGHTS = {
    "actions": (0.24, 0.39, 0.0),
    "missed": (0.16, 0.64, 1.1),
    "facts": (0.17, 0.18, 0.63),
    "helpful": (0.58, 0.0, 0.0),
    "nearness": (0.52, 0.48, 0.0),
    "order": (-0.06, 0.54, 0.0),
    "standing": (0.25, 0.45, 0.76),
    "undone": (-0.35, -0.44, -0.3),
    "progress": (0.16, 0.17, 0.28),
    "remaining": (-0.67, -0.39, -0.6),
    "unexplained": (0.25, 0.69, -0.01),
}
TERM_WEIGHTS = {
    f"{term}_{regime}": weight
    for term, weights in WEIGHTS.items()
    for regime, weight in zip(REGIMES, weights, strict=True)
}
CONSTANTS = {
    "plans": 16,  # for each goal
    "greedy_plans": 8,  # more, as agents are not all so careful
    "effort": 1.0,  # scales the work that the searches may do
    "tempering": 0.25,  # the sum is divided by the number of observations to this power
    **TERM_WEIGHTS,
}
_RATES = np.array(RATES)[:, None]
_ORDERED_PLANS = 8
_MOST_TEMPERED = 100  # observations
_STRAYING = 0.03
_NEARLY_FREE = 0.01


class Sampled:
    def __init__(self, method: ProbabilisticMethod, costs: Sequence[int], budget: int) -> None:
        self.method = method
        self.task = task = method.context.task
        _, _, settings, timings = method.context
        sampler = PlanSampler(task, costs, f"inverse, with more than {budget:,} states,")
        support = SupportGraph(method.context)
        self._expectations = [Expectation(support, goal) for goal in task.goals]
        with timings.phase("sampling plans"):
            self.plans = self._sample(sampler)
        found = sum(map(len, self.plans))
        self.note = f"inverse sampled {found} plans, as there are more than {budget:,} states"
        lacking = [
            g
            for g, goal_plans in enumerate(self.plans)
            if not goal_plans and task.reachable.issuperset(task.goals[g])
        ]
        if lacking:
            self.note += f"; relaxed plans stand in for goal {', '.join(map(str, lacking))}"
        self.warnings = support.warnings

        self.relaxed = RelaxedPlanner(task, relative_costs(costs))
        rng = Random(settings.seed)
        self.frequencies = Frequencies(task, self.plans, self.relaxed, self._expectations, rng)
        self.at_first = self.distances(self.relaxed.explore(task.init))
        self.nothing_seen = np.log(1 - _RATES[..., None] * self.frequencies.actions).sum(-1)
        self.nearness = remembered(self._nearness)
        # For each action, the plans that hold it and where, latest first.
        self.places: dict[Atom, list[tuple[int, int, int]]] = {}
        for goal, goal_plans in enumerate(self.plans):
            for number, plan in enumerate(goal_plans[:_ORDERED_PLANS]):
                for step, action in reversed(list(enumerate(plan))):
                    self.places.setdefault(task.actions[action].name, []).append(
                        (goal, number, step)
                    )

    def start(self) -> "Terms":
        return Terms(self)

    def usage(self, goal: int, action: int) -> float:
        column = self.frequencies.columns[self.task.actions[action].name]
        return float(self.frequencies.actions[goal, column])

    def distances(self, explored: Relaxed) -> Array:
        return np.array([explored.plan_cost(goal) for goal in self.task.goals], dtype=float)

    def _nearness(self, name: Atom) -> Array:
        return np.array([expectation.nearness(name) for expectation in self._expectations])

    def _sample(self, sampler: PlanSampler) -> list[list[Plan]]:
        task, _, settings, timings = self.method.context
        count, effort = int(self.method.values["plans"]), self.method.values["effort"]
        greedy = int(self.method.values["greedy_plans"])

        def for_goal(goal: int) -> list[Plan]:
            if not task.reachable.issuperset(task.goals[goal]):
                return []
            rng = Random(f"{settings.seed} {sorted(task.facts[f] for f in task.goals[goal])}")
            plans = sampler.several(task.goal_literals(goal), count, effort, rng)
            if len(plans) == count:  # so more are cheap
                plans += sampler.several(
                    task.goal_literals(goal), greedy, effort / 4, rng, greedy=True
                )
            return plans

        plans: list[list[Plan]] = []
        for goal_plans in in_parallel(for_goal, range(len(task.goals)), settings.jobs):
            plans.append(goal_plans)
            timings.detail = f"{len(plans)} of {len(task.goals)} goals"
        return plans


class Terms(Scorer):
    """What has been seen. Each action and fact counts once, so the task bounds its size."""

    def __init__(self, model: Sampled) -> None:
        self._model = model
        self._task = task = model.task
        self._count = 0
        self._helpful = np.zeros(len(task.goals))
        self._explored: Relaxed | None = None
        self._chain = {task.states.initial}  # where the agent is, if no step was missed
        self._actions: dict[Atom, None] = {}
        self._belief = Belief(task)
        # For each plan, the earliest step at which it can have matched 1, 2, ... observations.
        self._matched = [
            [list[int]() for _ in goal_plans[:_ORDERED_PLANS]] for goal_plans in model.plans
        ]

    def observe(self, observation: Observation, seen: Seen) -> None:
        task, states = self._task, self._task.states
        if name := observation.action:
            if name not in task.named:
                return
            self._actions[name] = None
            self._chain = {
                states.successor(state, action)
                for state in sorted(self._chain)[: len(task.named[name])]
                for action in task.named[name]
                if states.is_applicable(state, action)
            }
            if self._chain:
                self._helpful += self._helpfulness(seen)
            for goal, plan, step in self._model.places.get(name, ()):
                ends = self._matched[goal][plan]
                length = bisect_left(ends, step)
                ends[length : length + 1] = [step]
        elif condition := task.observed_condition(observation):
            self._chain = set(filter(condition.holds, self._chain))
        else:
            return
        self._count += 1
        self._belief.update(seen)
        self._explored = None

    @property
    def regime(self) -> str:
        return "facts" if not self._actions else "chain" if self._chain else "gaps"

    def table(self) -> dict[str, Array]:
        """Return each term for each goal, tempered."""
        terms = self._of_plans() | self._of_states()
        divisor = min(max(self._count, 1), _MOST_TEMPERED) ** self._model.method.values["tempering"]
        return {term: np.asarray(terms[term], dtype=float) / divisor for term in WEIGHTS}

    def scores(self, goals: Sequence[int]) -> dict[int, float]:
        method, total = self._model.method, np.zeros(len(self._task.goals))
        for term, values in self.table().items() if self._count else ():
            total += method.values[f"{term}_{self.regime}"] * values
        return method.posterior({goal: float(total[goal]) for goal in goals})

    def _from_believed(self) -> Relaxed:
        self._explored = self._explored or self._model.relaxed.explore(self._belief.true)
        return self._explored

    def _helpfulness(self, seen: Seen) -> Array:
        """Return the log chance of a step, if the agent takes any first step of its
        relaxed plan."""
        pre, explored, chances = self._model.relaxed.pre, self._from_believed(), []
        gained = set(seen.adds) - self._belief.true
        for goal in self._task.goals:
            plan = explored.plan(goal)
            helps = any(not gained.isdisjoint(facts) for facts in (goal, *(pre[a] for a in plan)))
            chances.append(helps / max(sum(self._belief.true.issuperset(pre[a]) for a in plan), 1))
        return np.array([log(_STRAYING + chance) for chance in chances])

    def _of_plans(self) -> dict[str, Array]:
        model, frequencies = self._model, self._model.frequencies
        noise = model.method.context.settings.noise
        chances = frequencies.actions[:, [frequencies.columns[name] for name in self._actions]]
        missed = model.nothing_seen - np.log(1 - _RATES[..., None] * chances).sum(-1)
        near = np.array([model.nearness(name) for name in self._actions]).reshape(-1, len(chances))
        return {
            "actions": np.log(noise + chances).sum(1),
            "missed": np.logaddexp.reduce(missed + len(self._actions) * np.log(_RATES)),
            "facts": np.log(
                noise + frequencies.facts[:, sorted(self._belief.seen_true - self._task.init)]
            ).sum(1),
            "helpful": self._helpful * bool(self._chain),
            "nearness": np.log(noise + near).sum(0),
            "order": np.array(
                [
                    sum(map(len, goal_plans)) / len(goal_plans) if goal_plans else chance
                    for goal_plans, chance in zip(self._matched, chances.sum(1), strict=True)
                ]
            ),
        }

    def _of_states(self) -> dict[str, Array]:
        model, task = self._model, self._task
        believed = self._from_believed()
        # The belief may be wrong, so a goal that it puts out of reach has just not come nearer.
        lost = [not believed.reaches(goal) for goal in task.goals]
        remaining = np.where(lost, model.at_first, model.distances(believed))

        costs = list(model.relaxed.costs)
        for achiever in (a for name in self._actions for a in task.achievers_named[name]):
            costs[achiever] = _NEARLY_FREE
        explored, seen = model.relaxed.explore(task.init, costs), len(self._actions)
        implied = explored.plan(self._belief.seen_true - self._task.init)
        unseen = [sum(costs[a] for a in sorted(implied | explored.plan(g))) for g in task.goals]
        return {
            "standing": np.array([self._belief.count_standing(g) for g in task.goals]),
            "undone": np.array([self._belief.count_undone(g) for g in task.goals]),
            "progress": model.at_first - remaining,
            "remaining": np.log(1 + remaining),
            # The chance that just these steps of so long a plan are seen, at any rate.
            "unexplained": np.array([lgamma(n + 1) - lgamma(n + seen + 2) for n in unseen]),
        }
