"""A durative action as one step: its start, and then at once its end."""

from collections.abc import Callable, Iterator, Sequence

from plrec.task.formulas import (
    FALSE,
    TIMINGS,
    Atom,
    Formula,
    as_literal,
    bind,
    is_a,
    joined,
    negation,
    quantified,
    substitute,
)
from plrec.task.lifted import Effect, Schema
from plrec.task.negation import negation_normal_form

_Rewriting = Callable[[bool, Atom], Formula]


def as_one_step(schema: Schema) -> Schema:
    """Turn a durative action into one step whose conditions are all read before its start.

    They must be in negation normal form.
    """
    starts = [effect for effect in schema.effects if effect.at_start]
    # A condition on the start may guard an effect at the end, so the timings decide.
    starts = [effect._replace(condition=_untimed(effect.condition, None)) for effect in starts]

    def supplied(positive: bool, atom: Atom) -> Formula:
        literal = atom if positive else negation(atom)
        return joined("or", [literal, _makes(starts, positive, atom)])

    def after_start(positive: bool, atom: Atom) -> Formula:
        kept = joined("and", [atom, _not(_makes(starts, False, atom))])
        true = joined("or", [_makes(starts, True, atom), kept])
        return true if positive else _not(true)

    ends = [
        effect._replace(condition=_untimed(effect.condition, after_start))
        for effect in schema.effects
        if not effect.at_start
    ]
    outlasting = [part for effect in starts for part in _until_the_end(effect, ends)]
    return schema._replace(
        condition=_untimed(schema.condition, supplied), effects=(*outlasting, *ends)
    )


def _until_the_end(start: Effect, ends: Sequence[Effect]) -> Iterator[Effect]:
    """Divide a start's effect into what outlasts the end and what holds only in passing.

    An end's delete beats a start's add, where in one step the add would win.
    """
    yield start._replace(add=(), at_start=False)
    for atom in start.add:
        undone = _makes(ends, False, atom)
        for field, condition in (("add", _not(undone)), ("passing", undone)):
            if (whole := joined("and", [start.condition, condition])) != FALSE:
                add, passing = ((atom,), ()) if field == "add" else ((), (atom,))
                yield Effect(start.variables, whole, add=add, passing=passing)


def _makes(effects: Sequence[Effect], positive: bool, atom: Atom) -> Formula:
    """Return the condition under which one of the effects adds an atom, or deletes it."""
    ways = []
    for effect in effects:
        # The atom may stand under a quantifier that uses the same names.
        apart = {name: f"{name} " for name, _ in effect.variables}
        variables = tuple((apart[name], types) for name, types in effect.variables)
        for changed in effect.add if positive else effect.delete:
            if changed[0] == atom[0]:
                pairs = zip(bind(changed, apart)[1:], atom[1:], strict=True)
                same = [("=", first, second) for first, second in pairs if first != second]
                way = joined("and", [substitute(effect.condition, apart), *same])
                ways.append(quantified("exists", variables, way))
    return joined("or", ways)


def _untimed(condition: Formula, rewriting: _Rewriting | None, later: bool = False) -> Formula:
    """Drop the timings, and rewrite the literals that are read after the start."""
    if is_a(condition, *TIMINGS):
        return _untimed(condition.parts[0], rewriting, condition.head != "at start")
    if is_a(condition, "and", "or"):
        return joined(condition.head, (_untimed(p, rewriting, later) for p in condition.parts))
    if is_a(condition, "forall", "exists"):
        body = _untimed(condition.parts[0], rewriting, later)
        return quantified(condition.head, condition.variables, body)
    literal = as_literal(condition)
    return rewriting(*literal) if literal and rewriting and later else condition


def _not(condition: Formula) -> Formula:
    return negation_normal_form(condition, positive=False)
