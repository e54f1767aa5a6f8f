"""Durative actions that others must be able to run within. Each becomes a start and an end."""

from collections.abc import Iterable, Iterator, Sequence

from plrec.task.durative import parts_of_action, timed_at
from plrec.task.formulas import (
    COMPARISONS,
    TRUE,
    Atom,
    Compound,
    Formula,
    as_literal,
    is_a,
    joined,
    parts_of,
)
from plrec.task.lifted import Effect, Schema
from plrec.task.numbers import functions_in

_RUNNING, _END, _BEGUN = "running ", "end ", "begun "

# A predicate with the truth that is needed or brought about, or a function with None.
_Need = tuple[str, bool | None]


def end_of(action: Atom) -> Atom:
    """Return the name of the action that ends one which is divided."""
    return (_END + action[0], *action[1:])


def is_end(action: Atom) -> bool:
    return action[0].startswith(_END)


def start_of(end: Atom) -> Atom:
    return (end[0].removeprefix(_END), *end[1:])


def is_running(fact: Atom) -> bool:
    return fact[0].startswith(_RUNNING)


def with_overlap(schemas: Sequence[Schema]) -> list[Schema]:
    """Divide each durative action that needs overlap, and leave the others as they are."""
    divided = {s.name for s in schemas if s.durative and _needs_overlap(s, schemas)}
    return [
        part
        for schema in schemas
        for part in (_divided(schema) if schema.durative and schema.name in divided else [schema])
    ]


def _needs_overlap(schema: Schema, schemas: Sequence[Schema]) -> bool:
    """Tell whether another action needs what this one gives only while it runs, or whether its
    end may need something that its start makes possible."""
    start, during, end = parts_of_action(schema)
    others = [other for other in schemas if other is not schema]
    needed = set(_needs(timed_at(schema.condition, "at start"))).union(*map(_all_needs, others))
    undone = set(_changes(end.effects))
    for change, sign in _changes(start.effects):
        is_lent = sign is not None and (change, not sign) in undone
        if is_lent and (change[0], sign) in needed:
            return True
    if any((name, None) in needed for name in _lent_numbers(start, end)):
        return True

    earlier = parts_of("and", joined("and", [start.condition, during.condition]))
    awaited = {n for c in parts_of("and", end.condition) if c not in earlier for n in _needs(c)}
    possible, enabled = set(_gives(start)), list[Schema]()
    while new := [s for s in others if s not in enabled and possible & _all_needs(s)]:
        enabled += new
        possible.update(*map(_gives, new))
    return any(not awaited.isdisjoint(_gives(other)) for other in enabled)


def _lent_numbers(start: Schema, end: Schema) -> set[str]:
    """Return the functions that the start increases and the end decreases again."""
    raised, lowered = (
        {u.function for e in part.effects for u in e.updates if u.operation == operation}
        for part, operation in ((start, "increase"), (end, "decrease"))
    )
    return {term[0] for term in raised & lowered}


def _divided(schema: Schema) -> Iterator[Schema]:
    """Yield the start and the end. A fact of their own says that the action is running."""
    arguments = tuple(name for name, _ in schema.parameters)
    running = (_RUNNING + schema.name, *arguments)
    effects = []
    for number, effect in enumerate(schema.effects):
        early = timed_at(effect.condition, "at start")
        if effect.at_start or early == TRUE:
            effects.append(effect)
            continue
        # The end must remember whether the condition held at the start.
        begun = (f"{_BEGUN}{schema.name} {number}", *arguments, *(v for v, _ in effect.variables))
        late = timed_at(effect.condition, "over all", "at end")
        effects += [
            Effect(effect.variables, early, add=(begun,), at_start=True),
            Effect(effect.variables, delete=(begun,)),
            effect._replace(condition=joined("and", [begun, late])),
        ]
    parts = start, during, end = parts_of_action(schema._replace(effects=tuple(effects)))
    yield start._replace(
        effects=(*start.effects, Effect(add=(running,))), durative=False, parts=parts
    )
    yield end._replace(
        name=_END + schema.name,
        condition=joined("and", [running, during.condition, end.condition]),
        effects=(*end.effects, Effect(delete=(running,))),
        durative=False,
    )


def _needs(condition: Formula) -> Iterator[_Need]:
    if literal := as_literal(condition):
        yield literal[1][0], literal[0]
    elif is_a(condition, *COMPARISONS):
        yield from ((name, None) for name in functions_in(condition))
    elif isinstance(condition, Compound):
        yield from (need for part in condition.parts for need in _needs(part))


def _all_needs(schema: Schema) -> set[_Need]:
    conditions = [schema.condition, *(effect.condition for effect in schema.effects)]
    return {need for condition in conditions for need in _needs(condition)}


def _changes(effects: Iterable[Effect]) -> Iterator[tuple[Atom, bool | None]]:
    for effect in effects:
        yield from ((atom, True) for atom in effect.add)
        yield from ((atom, False) for atom in effect.delete)
        yield from ((update.function, None) for update in effect.updates)


def _gives(schema: Schema) -> Iterator[_Need]:
    return ((atom[0], sign) for atom, sign in _changes(schema.effects))
