"""A posterior over the goals, from what their plans are expected to hold.

docs/methods.md states the model and how its settings were chosen.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import log
from typing import ClassVar

from plrec.asp.stages import SUPPORT_STAGES
from plrec.landmarks.evidence import Progress
from plrec.methods import single_goal
from plrec.methods.base import Context, Scorer
from plrec.methods.posterior import log_sum_exp
from plrec.methods.single_goal import SingleGoalMethod, SingleGoalScorer
from plrec.task.belief import Seen
from plrec.task.formulas import Atom
from plrec.task.lifted import Observation
from plrec.task.remembering import remembered

RATES = (0.1, 0.3, 0.5, 0.7, 0.9)  # the share of a plan that is observed is one of these

Terms = list[float]  # of the log likelihood: for each goal in turn, one for each rate


class Bayes(SingleGoalMethod):
    stages = SUPPORT_STAGES
    settings_used: ClassVar[tuple[str, ...]] = ("priors", "noise", "finished")
    constants: ClassVar[Mapping[str, float]] = {
        # Actions and their facts tell much the same story, so neither counts in full.
        "action_weight": 0.5,
        "fact_weight": 0.25,
        "detour_chance": 0.25,  # of an action that loses no step; it falls by e for each one
        "standing_bonus": 0.5,  # for a goal atom that was made true and then left alone
        "undone_weight": 0.25,  # of the unseen action that must restore a deleted goal atom
        **single_goal.CONSTANTS,
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.nothing_seen: Terms = [
            self.values["action_weight"] * _log_missed(expected.actions.values(), rate)
            + self.values["fact_weight"] * _log_missed(expected.facts.values(), rate)
            for expected in self.expectations
            for rate in RATES
        ]
        self.action_terms = remembered(self._action_terms)
        self.fact_terms = remembered(self._fact_terms)

    def start(self, progress: Progress | None) -> Scorer:
        return BayesScorer(self)

    def _action_terms(self, name: Atom) -> Terms:
        terms: Terms = []
        for expected in self.expectations:
            by_detour = self.values["detour_chance"] * expected.nearness(name)
            chance = expected.actions.get(name, 0.0)
            terms += self._seen(chance, by_detour, self.values["action_weight"])
        return terms

    def _fact_terms(self, fact: int) -> Terms:
        chances = (expected.facts.get(fact, 0.0) for expected in self.expectations)
        return [
            term
            for chance in chances
            for term in self._seen(chance, 0.0, self.values["fact_weight"])
        ]

    def _seen(self, chance: float, by_detour: float, weight: float) -> Terms:
        """Return, for each rate, the change in log likelihood when something is seen and no longer
        missed.
        """
        noise = self.context.settings.noise
        likely = noise + (1 - noise) * (chance + by_detour)
        return [weight * (log(likely) + log(rate / (1 - rate * chance))) for rate in RATES]


class BayesScorer(SingleGoalScorer):
    """Adds up the log likelihood of each goal and rate.

    Each action and fact counts once, so the state is bounded by the task's size.
    """

    def __init__(self, method: Bayes) -> None:
        super().__init__(method)
        self._method = method
        self._terms = method.nothing_seen
        self._new_terms: list[Terms] = []  # added all at once, when scores are asked for
        self._started = False

    def take(self, observation: Observation, seen: Seen) -> None:
        task, action = self.task, observation.action
        self._started = True
        if action is not None and action in task.named and action not in self.actions:
            self._new_terms.append(self._method.action_terms(action))
        for fact in dict.fromkeys(seen.requires + seen.adds + seen.sensed):
            is_new = fact not in self.belief.seen_true and fact not in task.init
            if is_new and fact in task.reachable:
                self._new_terms.append(self._method.fact_terms(fact))

    def log_likelihoods(self, goals: Sequence[int]) -> dict[int, float]:
        self._terms = list(map(sum, zip(self._terms, *self._new_terms, strict=True)))
        self._new_terms = []
        return {goal: self._log_likelihood(goal) if self._started else 0.0 for goal in goals}

    def _log_likelihood(self, goal: int) -> float:
        atoms, values = self.task.goals[goal], self._method.values
        undone = values["undone_weight"] * self.belief.count_undone(atoms)
        terms = self._terms[goal * len(RATES) : (goal + 1) * len(RATES)]
        over_rates = log_sum_exp(
            term + undone * log(1 - rate) for term, rate in zip(terms, RATES, strict=True)
        )
        return over_rates + values["standing_bonus"] * self.belief.count_standing(atoms)


def _log_missed(chances: Iterable[float], rate: float) -> float:
    return sum(log(1 - rate * chance) for chance in chances)
