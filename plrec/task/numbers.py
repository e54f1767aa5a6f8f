"""Numbers: those that never change are evaluated, and the others are dropped."""

import operator
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import reduce

from plrec.task.formulas import (
    COMPARISONS,
    TRUE,
    Atom,
    Binding,
    Compound,
    Formula,
    bind,
    is_a,
    joined,
    leaves,
    quantified,
)

# What a durative action's expressions may hold besides functions.
DURATION, TIME = "?duration", "#t"

_ARITHMETIC: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_COMPARE = dict(
    zip(COMPARISONS, (operator.eq, operator.lt, operator.le, operator.gt, operator.ge), strict=True)
)


def value(expression: Formula, binding: Binding, values: Mapping[Atom, Fraction]) -> Fraction:
    """Evaluate an expression.

    It raises KeyError with a term that has no value, or ZeroDivisionError.
    """
    if not isinstance(expression, Compound):
        return values[bind(expression, binding)]
    operands = [value(part, binding, values) for part in expression.parts]
    if not operands:
        return Fraction(expression.head)
    if expression.head == "-" and len(operands) == 1:
        return -operands[0]
    return reduce(_ARITHMETIC[expression.head], operands)


def compare(comparison: Compound, binding: Binding, values: Mapping[Atom, Fraction]) -> bool | None:
    """Evaluate a comparison.

    It gives None if a side is undefined; then neither the comparison nor its negation holds.
    """
    try:
        return bool(
            _COMPARE[comparison.head](*(value(p, binding, values) for p in comparison.parts))
        )
    except (KeyError, ZeroDivisionError):
        return None


def is_static(expression: Formula, changing: Collection[str]) -> bool:
    if not isinstance(expression, Compound):
        return expression[0] not in changing
    parts = expression.parts
    return expression.head not in (DURATION, TIME) and all(is_static(p, changing) for p in parts)


def without_changing(condition: Formula, changing: Collection[str]) -> Formula:
    """Return a condition in negation normal form with true for each comparison of
    changing numbers."""
    if is_a(condition, "and", "or"):
        return joined(condition.head, (without_changing(p, changing) for p in condition.parts))
    if is_a(condition, "forall", "exists"):
        body = without_changing(condition.parts[0], changing)
        return quantified(condition.head, condition.variables, body)
    inner = condition.parts[0] if is_a(condition, "not") else condition
    return TRUE if is_a(inner, *COMPARISONS) and not is_static(inner, changing) else condition


def functions_in(expression: Formula) -> set[str]:
    return {term[0] for term in leaves(expression)}
