"""Inverse planning: a posterior from real states and plans. docs/inverse.md states both models."""

from collections.abc import Mapping
from math import isqrt
from typing import ClassVar

from plrec.asp.stages import SUPPORT_STAGES
from plrec.landmarks.evidence import Progress
from plrec.methods.base import Context, Scorer
from plrec.methods.inverse import exact, sampled
from plrec.methods.posterior import ProbabilisticMethod
from plrec.planning.space import enumerate_space
from plrec.task.costs import action_costs, relative_costs

_EDGES_FOR_A_STATE = 50


class Inverse(ProbabilisticMethod):
    stages = SUPPORT_STAGES
    slow_to_prepare = True
    settings_used = ("priors", "noise", "seed")
    constants: ClassVar[Mapping[str, float]] = {
        "exact_budget": 1_500_000,  # of states squared times goals
        **exact.CONSTANTS,
        **sampled.CONSTANTS,
    }
    signed_constants = tuple(sampled.TERM_WEIGHTS)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        task = context.task
        task.require_real_states("inverse")
        whole, _, self.warnings = action_costs(task, "inverse")
        most = isqrt(int(self.values["exact_budget"]) // len(task.goals))
        self.model: exact.Exact | sampled.Sampled
        if most and (space := enumerate_space(task.states, most, most * _EDGES_FOR_A_STATE)):
            self.model = exact.Exact(self, space, relative_costs(whole))
        else:
            self.model = sampled.Sampled(self, whole, most)
        self.notes = [self.model.note]
        self.warnings += self.model.warnings

    def start(self, progress: Progress | None) -> Scorer:
        return self.model.start()

    def usage(self, goal: int, action: int) -> float | None:
        return self.model.usage(goal, action) if isinstance(self.model, sampled.Sampled) else None
