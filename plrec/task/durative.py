"""A durative action as one step, and as its parts: its start, its running and its end."""

from collections.abc import Callable, Iterator, Sequence

from plrec.task.formulas import (
    FALSE,
    TIMINGS,
    TRUE,
    Atom,
    Formula,
    as_literal,
    bind,
    is_a,
    joined,
    quantified,
    substitute,
)
from plrec.task.lifted import Effect, Schema
from plrec.task.negation import negation_normal_form
from plrec.task.numbers import is_comparison, replaced, results_of

_Rewriting = Callable[[Formula], Formula]  # of a literal or a comparison


def as_one_step(schema: Schema) -> Schema:
    """Turn a durative action into one step whose conditions are all read before its start.

    They must be in negation normal form.
    """
    parts = parts_of_action(schema)
    starts = parts[0].effects
    results = _numbers_after(starts)

    def after_start(leaf: Formula) -> Formula:
        if not (literal := as_literal(leaf)):
            return replaced(leaf, results)
        positive, atom = literal
        kept = joined("and", [atom, _not(_makes(starts, False, atom))])
        true = joined("or", [_makes(starts, True, atom), kept])
        return true if positive else _not(true)

    ends = [
        effect._replace(
            condition=_untimed(effect.condition, after_start),
            updates=tuple(u._replace(amount=replaced(u.amount, results)) for u in effect.updates),
        )
        for effect in schema.effects
        if not effect.at_start
    ]
    outlasting = [part for effect in starts for part in _until_the_end(effect, ends)]
    return schema._replace(
        condition=_untimed(schema.condition, _supplied_by(starts)),
        effects=(*outlasting, *ends),
        parts=parts,
    )


def parts_of_action(schema: Schema) -> tuple[Schema, Schema, Schema]:
    """Return a durative action's start, the condition while it runs, and its end.

    The start also requires what must hold from then on, unless it supplies that itself.
    """
    # A condition on the start may guard an effect at the end, so the timings decide.
    effects = [effect._replace(condition=_untimed(effect.condition)) for effect in schema.effects]
    starts = tuple(effect._replace(at_start=False) for effect in effects if effect.at_start)
    ends = tuple(effect for effect in effects if not effect.at_start)
    early = _untimed(timed_at(schema.condition, "at start", "over all"), _supplied_by(starts))
    during, last = (_untimed(timed_at(schema.condition, when)) for when in ("over all", "at end"))
    return (
        schema._replace(condition=early, effects=starts),
        schema._replace(condition=during, effects=()),
        schema._replace(condition=last, effects=ends),
    )


def timed_at(condition: Formula, *timings: str) -> Formula:
    """Return the part of a condition that has one of these timings. No timing means the start."""
    if is_a(condition, *TIMINGS):
        return condition if condition.head in timings else TRUE
    if is_a(condition, "and", "or"):
        return joined(condition.head, (timed_at(part, *timings) for part in condition.parts))
    if is_a(condition, "forall", "exists"):
        body = timed_at(condition.parts[0], *timings)
        return TRUE if body == TRUE else quantified(condition.head, condition.variables, body)
    return condition if "at start" in timings else TRUE


def _supplied_by(starts: Sequence[Effect]) -> _Rewriting:
    results = _numbers_after(starts)

    def supplied(leaf: Formula) -> Formula:
        literal = as_literal(leaf)
        return (
            joined("or", [leaf, _makes(starts, *literal)]) if literal else replaced(leaf, results)
        )

    return supplied


def _numbers_after(starts: Sequence[Effect]) -> dict[Formula, Formula]:
    sure = (effect for effect in starts if effect.condition == TRUE and not effect.variables)
    return results_of(update for effect in sure for update in effect.updates)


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


def _untimed(
    condition: Formula, rewriting: _Rewriting | None = None, later: bool = False
) -> Formula:
    """Drop the timings, and rewrite the literals and comparisons that are read after the start."""
    if is_a(condition, *TIMINGS):
        return _untimed(condition.parts[0], rewriting, condition.head != "at start")
    if is_a(condition, "and", "or"):
        return joined(condition.head, (_untimed(p, rewriting, later) for p in condition.parts))
    if is_a(condition, "forall", "exists"):
        body = _untimed(condition.parts[0], rewriting, later)
        return quantified(condition.head, condition.variables, body)
    is_leaf = as_literal(condition) or is_comparison(condition)
    return rewriting(condition) if is_leaf and rewriting and later else condition


def _not(condition: Formula) -> Formula:
    return negation_normal_form(condition, positive=False)
