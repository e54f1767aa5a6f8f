"""Settings of the methods. Each method reads those that concern it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from plrec import limits
from plrec.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Settings:
    priors: Sequence[float] | None = None  # bayes, rg10: a weight for each distinct goal
    noise: float = 0.02  # bayes: the chance that an observation is spurious
    beta: float = 1.0  # rg10: how strongly the agent prefers cheap plans
    planner_timeout: float = 60.0  # rg09-exact, rg10: seconds for each call of the planner
    max_actions: int = limits.GROUND_ACTIONS

    def __post_init__(self) -> None:
        if not 0 < self.noise < 1:
            raise InputError(f"the noise must lie strictly between 0 and 1, not {self.noise}")
        for name in ("beta", "planner_timeout", "max_actions"):
            if not 0 < getattr(self, name) < inf:
                raise InputError(f"{name} must be a positive number, not {getattr(self, name)}")
        if self.priors is not None and not (
            all(0 <= prior < inf for prior in self.priors) and any(self.priors)
        ):
            raise InputError("priors must be finite, not negative, and not all zero")
