"""The result of a recognition."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

Score = Fraction | float


@dataclass(frozen=True, kw_only=True)
class RankedGoal:
    """One candidate. A value that was not computed is None."""

    atoms: tuple[str, ...]
    landmarks: int | None = None
    achieved: int | None = None
    percentage: Fraction | None = None
    score: Score | None = None
    discarded: str | None = None


@dataclass(frozen=True, kw_only=True)
class Segment:
    """The observations from position `first` to `last`, both counted from 0, served one goal."""

    first: int
    last: int
    goal: int
    finished: bool


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """The result of a recognition.

    `goals` is in file order; `filtered`, `recognized` and `unknown` are positions in it.
    """

    method: str
    threshold: Fraction
    goals: tuple[RankedGoal, ...]
    filtered: tuple[int, ...]
    recognized: tuple[int, ...]
    unknown: tuple[int, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()  # on how the method worked
    unlisted: float | None = None  # the chance that the goal is none of the candidates
    segments: tuple[Segment, ...] | None = None

    def to_json(self, true_goal: int | None = None) -> dict[str, Any]:
        """Return what `plrec-asp run --json` prints."""
        of_some_methods = {
            "notes": list(self.notes) or None,
            "unlisted": self.unlisted,
            "segments": None if self.segments is None else list(map(asdict, self.segments)),
        }
        return {
            "method": self.method,
            "threshold": float(self.threshold),
            "goals": [
                {
                    "atoms": list(goal.atoms),
                    "landmarks": goal.landmarks,
                    "achieved": goal.achieved,
                    "percentage": as_float(goal.percentage),
                    "score": as_float(goal.score),
                    "discarded": goal.discarded,
                }
                for goal in self.goals
            ],
            "filtered": list(self.filtered),
            "recognized": list(self.recognized),
            "unknown": list(self.unknown),
            "true_goal": true_goal,
            "warnings": list(self.warnings),
        } | {field: value for field, value in of_some_methods.items() if value is not None}


def as_json(result: Any) -> dict[str, Any]:
    """Return a dataclass as a reader of its JSON gets it, with lists for tuples at any depth."""
    fields: dict[str, Any] = json.loads(json.dumps(asdict(result)))
    return fields


def as_float(value: Score | None) -> float | None:
    return None if value is None else float(value)


def within(scores: Mapping[int, Score], threshold: Fraction) -> list[int]:
    """Return the goals that score within `threshold` of the best."""
    if len(scores) < 2:  # as it mostly is after the filter, and fractions are slow
        return list(scores)
    floor = max(scores.values()) - threshold
    return sorted(goal for goal, score in scores.items() if score >= floor)


def best_first(ranking: Ranking) -> list[int]:
    """Return the positions of the goals, from the best to the worst."""
    recognized, filtered = set(ranking.recognized), set(ranking.filtered)

    def rank(number: int) -> tuple[bool, bool, bool, Score, Score]:
        goal = ranking.goals[number]
        standing = (number not in recognized, number not in filtered, bool(goal.discarded))
        return (*standing, -(goal.score or 0), -(goal.percentage or 0))

    return sorted(range(len(ranking.goals)), key=rank)


def shown(value: Score | None, form: str = ".1%") -> str:
    return "-" if value is None else format(float(value), form)
