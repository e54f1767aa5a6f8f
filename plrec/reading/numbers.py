"""Thresholds and priors, as exact fractions."""

import re
from fractions import Fraction

from plrec.errors import InputError
from plrec.reading.source import Source
from plrec.task.lifted import Task

Threshold = str | float | Fraction

_NUMBER = re.compile(r"(?:(\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?|\d+/0*[1-9]\d*)", re.ASCII)


def _share(text: str) -> Fraction | None:
    """A number that is not negative: 0.25, 25% or 1/4."""
    number = text.removesuffix("%").strip()
    if len(number) > 100 or not _NUMBER.fullmatch(number):
        return None
    return Fraction(number) / (100 if text.endswith("%") else 1)


def read_threshold(value: Threshold) -> Fraction:
    if isinstance(value, Fraction) and 0 <= value.numerator <= value.denominator:
        return value
    # Through text, the float 0.1 means one tenth exactly.
    text = str(value).strip().lower()
    threshold = _share(text)
    if threshold is None or threshold > 1:
        hint = "write it as 0.1 or 10%"
        if threshold is not None and threshold <= 100 and not text.endswith("%"):
            hint = f"did you mean {text}% or {float(threshold / 100):g}?"
        raise InputError(f"the threshold '{value}' is not between 0 and 1; {hint}")
    return threshold


def read_priors(source: Source, task: Task) -> list[float]:
    """A weight for each distinct goal. Those of a goal that is listed twice add up."""
    weights = []
    for number, line in source.code():
        weight = _share(line)
        if weight is None:
            raise source.error(number, "expected one prior such as 0.25, 25% or 1/4, not negative")
        weights.append(weight)
    if len(weights) not in (len(task.listed), len(task.goals)):
        cause = f"{len(weights)} priors for {len(task.listed)} goals; expected one for each goal"
        raise source.error(None, cause)
    if not (total := sum(weights)):
        raise source.error(None, "all priors are zero")
    priors = [Fraction(0)] * len(task.goals)
    goals = task.listed if len(weights) == len(task.listed) else range(len(weights))
    for goal, weight in zip(goals, weights, strict=True):
        priors[goal] += weight
    return [float(prior / total) for prior in priors]
