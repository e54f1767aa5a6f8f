"""Settings of the methods. Each method reads those that concern it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf, isfinite
from typing import TYPE_CHECKING

from plrec import limits
from plrec.errors import InputError

if TYPE_CHECKING:
    from plrec.model import Model


@dataclass(frozen=True, kw_only=True)
class Settings:
    priors: Sequence[float] | None = None  # probabilistic methods: a weight for each distinct goal
    noise: float = 0.02  # bayes, inverse: the chance that an observation is spurious
    beta: float = 1.0  # rg10: how strongly the agent prefers cheap plans
    planner_timeout: float = 60.0  # rg09-exact, rg10: seconds for each call of the planner
    max_actions: int = limits.GROUND_ACTIONS
    seed: int = 0  # inverse
    jobs: int | None = None  # inverse: searches at once; None for one a core
    finished: bool = False  # bayes, inverse: the observations end with the goal reached
    change_rate: float = 0.05  # tracking: the chance that the goal changes before a step
    model: "Model | None" = field(default=None, hash=False)  # learned
    cache: bool = True  # whether what is slow to prepare is kept in the cache folder
    constants: Mapping[str, float] = field(default_factory=dict, hash=False)  # of the method

    def __post_init__(self) -> None:
        if not 0 < self.noise < 1:
            raise InputError(f"the noise must lie strictly between 0 and 1, not {self.noise}")
        if not 0 <= self.change_rate <= 1:
            raise InputError(f"the change rate must lie between 0 and 1, not {self.change_rate}")
        for name in ("beta", "planner_timeout", "max_actions"):
            if not 0 < getattr(self, name) < inf:
                raise InputError(f"{name} must be a positive number, not {getattr(self, name)}")
        for name, value in self.constants.items():
            if not isfinite(value) or abs(value) > 1e12:
                raise InputError(f"constant {name} must be a finite number, not {value}")
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs must be at least 1, not {self.jobs}")
        if self.priors is not None and not (
            all(0 <= prior < inf for prior in self.priors) and any(self.priors)
        ):
            raise InputError("priors must be finite, not negative, and not all zero")
