"""Action costs, for the methods that compare plans."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from plrec.errors import InputError, UnsupportedError
from plrec.task.actions import NoCost
from plrec.task.grounding import GroundTask

_LEAST_RELATIVE = 0.05


class Costs(NamedTuple):
    """Action costs as the smallest whole numbers in the same ratios. 1 here is `unit` in the
    domain.
    """

    of_action: list[int]
    unit: Fraction
    warnings: list[str]


def action_costs(task: GroundTask, purpose: str) -> Costs:
    stated = [action.cost for action in task.actions]
    known = [cost for cost in set(stated) if not isinstance(cost, NoCost)] or [Fraction(1)]
    divisor = gcd(*(cost.numerator for cost in known)) or 1
    unit = Fraction(divisor, lcm(*(cost.denominator for cost in known)))
    whole: dict[Fraction | NoCost, int] = {cost: int(cost / unit) for cost in known}
    # An action with no cost must not look like a short cut.
    highest = max(whole.values())
    warnings = _gaps(task, purpose)
    if len(known) > 1 and not (task.lifted.has_metric or task.lifted.durative):
        warnings.append(
            f"{task.lifted.problem_file}: there is no metric, but action costs are used"
        )
    return Costs([whole.get(cost, highest) for cost in stated], unit, warnings)


def relative_costs(costs: Sequence[int]) -> list[float]:
    """Scale costs to a mean near 1.

    A free action costs a little, or an agent could dawdle for ever.
    """
    if not (total := sum(costs)):
        return [1.0] * len(costs)
    return [max(cost * len(costs) / total, _LEAST_RELATIVE) for cost in costs]


def _gaps(task: GroundTask, purpose: str) -> list[str]:
    """Check the actions that have no cost.

    Tables of distances often have holes, so those give only a warning.
    """
    lacking = [(a.name[0], a.cost) for a in task.actions if isinstance(a.cost, NoCost)]
    if not lacking:
        return []
    priced = {action.name[0] for action in task.actions if not isinstance(action.cost, NoCost)}
    for name, (reason, kind) in lacking:
        if kind == "state-dependent":
            cause = f"{purpose} does not support costs that depend on the state, {reason}"
            raise UnsupportedError(cause, task.lifted.domain_file)
        if kind == "negative" or (kind == "undefined" and name not in priced):
            raise InputError(reason, task.lifted.problem_file)
    count = f"all {len(lacking)} such actions get" if lacking[1:] else "it gets"
    return [f"{lacking[0][1].reason}; {count} the highest cost of any action"]
