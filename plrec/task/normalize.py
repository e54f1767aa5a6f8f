"""A domain as it is written to operators and rules, in a list of short passes."""

from collections.abc import Iterable, Iterator
from itertools import product
from math import prod
from typing import NamedTuple

from plrec import limits
from plrec.errors import InputError
from plrec.task.durative import as_one_step
from plrec.task.formulas import (
    COMPARISONS,
    TRUE,
    Compound,
    Formula,
    Variable,
    as_literal,
    as_pddl,
    is_a,
    joined,
    parts_of,
    subformulas,
)
from plrec.task.lifted import TOTAL_COST, Effect, Goal, Operator, Schema
from plrec.task.negation import negation_normal_form
from plrec.task.numbers import functions_in, is_static, without_changing

_ONE = Compound("1")


class Domain(NamedTuple):
    file: str
    schemas: list[Schema]
    minimized: str | None  # the function that is the whole metric, if one is
    cost_function: str = TOTAL_COST
    dropped_functions: tuple[str, ...] = ()


class Normalized(NamedTuple):
    operators: dict[str, tuple[Operator, ...]]
    rules: tuple[Operator, ...]
    cost_function: str | None  # None if no action increases it
    dropped_functions: tuple[str, ...]


def normalize(domain: Domain) -> Normalized:
    for step in (
        push_negations_inwards,
        check_stratification,
        make_durative_actions_steps,
        choose_cost_function,
        drop_changing_numbers,
        split_disjunctions,
    ):
        domain = step(domain)
    return _as_operators(domain)


def as_goal(conjuncts: Iterable[Formula]) -> Goal:
    """Return conjuncts as a goal.

    They are sorted, so that goals which differ only in order are equal.
    """
    parts = parts_of("and", _ordered(joined("and", map(negation_normal_form, conjuncts))))
    return tuple(sorted(parts, key=as_pddl))


def push_negations_inwards(domain: Domain) -> Domain:
    def pushed(effect: Effect) -> Effect:
        return effect._replace(condition=negation_normal_form(effect.condition))

    return domain._replace(
        schemas=[
            schema._replace(
                condition=negation_normal_form(schema.condition),
                effects=tuple(map(pushed, schema.effects)),
            )
            for schema in domain.schemas
        ]
    )


def check_stratification(domain: Domain) -> Domain:
    """Refuse a derived predicate that depends on its own negation."""
    rules = [schema for schema in domain.schemas if schema.derived]
    uses: dict[str, set[str]] = {rule.name: set() for rule in rules}
    for rule in rules:
        atoms = (f for f in subformulas(rule.condition) if not isinstance(f, Compound))
        uses[rule.name].update(atom[0] for atom in atoms if atom[0] in uses)
    for rule in rules:
        for positive, atom in filter(None, map(as_literal, subformulas(rule.condition))):
            behind = [] if positive or atom[0] not in uses else [atom[0]]
            for name in behind:
                behind += sorted(uses[name].difference(behind))
            if rule.name in behind:
                cause = f"a negative cycle: '{rule.name}' depends on the negation of '{atom[0]}'"
                cause += "" if atom[0] == rule.name else ", which depends on it"
                raise InputError(cause, domain.file, rule.line)
    return domain


def make_durative_actions_steps(domain: Domain) -> Domain:
    return domain._replace(schemas=[as_one_step(s) if s.durative else s for s in domain.schemas])


def choose_cost_function(domain: Domain) -> Domain:
    """Choose the function that gives action costs.

    A function is the cost if actions only increase it, by static amounts, and none reads it.
    """
    updates = [u for schema in domain.schemas for e in schema.effects for u in e.updates]
    if not (changing := {update.function[0] for update in updates}):
        return domain
    parts = (f for s in domain.schemas for c in _conditions(s) for f in subformulas(c))
    read: list[Formula] = [f for f in parts if is_a(f, *COMPARISONS)]
    read += [update.amount for update in updates]
    unfit = set[str]().union(*map(functions_in, read)) | {
        update.function[0]
        for update in updates
        if update.operation != "increase" or not is_static(update.amount, changing)
    }
    fit = [name for name in (domain.minimized, TOTAL_COST) if name in changing - unfit]
    cost = fit[0] if fit and fit[0] else ""
    return domain._replace(cost_function=cost, dropped_functions=tuple(sorted(changing - {cost})))


def drop_changing_numbers(domain: Domain) -> Domain:
    """Drop the numbers that actions change.

    This only widens what is reachable, so landmarks stay true.
    """
    changing = domain.dropped_functions
    if not changing and not any(schema.durative for schema in domain.schemas):
        return domain

    def effect_without(effect: Effect) -> Effect:
        condition = without_changing(effect.condition, changing)
        costs = tuple(u for u in effect.updates if u.function[0] == domain.cost_function)
        uncertain = condition != effect.condition
        return effect._replace(condition=condition, updates=costs, uncertain=uncertain)

    return domain._replace(
        schemas=[
            schema._replace(
                condition=without_changing(schema.condition, changing),
                effects=tuple(map(effect_without, schema.effects)),
                duration=d if (d := schema.duration) and is_static(d, changing) else None,
            )
            for schema in domain.schemas
        ]
    )


def split_disjunctions(domain: Domain) -> Domain:
    """Split a rule with few alternatives into one for each, which the grounder then joins by
    itself.

    So does an action of a domain that is otherwise STRIPS, which keeps that a STRIPS task.
    Grounding makes a derived fact of every other disjunction.
    """
    if all(map(_has_only_literals, domain.schemas)):
        return domain
    strips = all(map(_is_strips_but_for_disjunctions, domain.schemas))
    return domain._replace(
        schemas=[
            part
            for schema in domain.schemas
            for part in (_split(schema) if strips or schema.derived else [schema])
        ]
    )


def _split(schema: Schema) -> list[Schema]:
    return [
        schema._replace(parameters=schema.parameters + variables, condition=condition)
        for variables, condition in _alternatives(schema.condition)
    ] or [schema]


def _alternatives(condition: Formula) -> list[tuple[tuple[Variable, ...], Formula]]:
    """Return a condition's alternatives, each with the existential variables that become its
    parameters.
    """
    if is_a(condition, "exists"):
        return [(condition.variables + v, c) for v, c in _alternatives(condition.parts[0])]
    if is_a(condition, "or"):
        return [option for part in condition.parts for option in _alternatives(part)]
    if is_a(condition, "and"):
        options = [_alternatives(part) for part in condition.parts]
        # Two existential parts would be joined with each other for nothing.
        existential = sum(
            any(variables for variables, _ in alternatives) for alternatives in options
        )
        if existential <= 1 and prod(map(len, options)) <= limits.OPERATOR_SPLITS:
            return [
                (sum((v for v, _ in choice), ()), joined("and", (c for _, c in choice)))
                for choice in product(*options)
            ]
    return [((), condition)]


def _has_only_literals(schema: Schema) -> bool:
    return all(map(as_literal, parts_of("and", schema.condition)))


def _is_strips_but_for_disjunctions(schema: Schema) -> bool:
    beyond = ("forall", "exists", *COMPARISONS)
    return not (
        schema.derived
        or schema.durative
        or any(is_a(formula, *beyond) for formula in subformulas(schema.condition))
        or not all(map(_is_plain, schema.effects))
    )


def _is_plain(effect: Effect) -> bool:
    return effect.condition == TRUE and not (effect.variables or effect.passing or effect.uncertain)


def _as_operators(domain: Domain) -> Normalized:
    """Turn schemas into operators and rules.

    They are sorted, so that the order of the file cannot matter.
    """
    priced = any(effect.updates for schema in domain.schemas for effect in schema.effects)
    operators = {_as_operator(s, priced) for s in domain.schemas if not s.derived}
    rules = {_as_operator(s, priced=True) for s in domain.schemas if s.derived}
    by_name: dict[str, tuple[Operator, ...]] = {}
    for operator in _sorted(operators):
        by_name[operator.name] = (*by_name.get(operator.name, ()), operator)
    cost_function = domain.cost_function if priced else None
    return Normalized(by_name, tuple(_sorted(rules)), cost_function, domain.dropped_functions)


def _as_operator(schema: Schema, priced: bool) -> Operator:
    conjuncts = parts_of("and", schema.condition)
    literals = set(filter(None, map(as_literal, conjuncts)))
    plain = list(filter(_is_plain, schema.effects))
    amounts = [update.amount for effect in plain for update in effect.updates]
    return Operator(
        name=schema.name,
        parameters=tuple(name for name, _ in schema.parameters),
        types=tuple(types for _, types in schema.parameters),
        pre=tuple(sorted(atom for positive, atom in literals if positive)),
        forbidden=tuple(sorted(atom for positive, atom in literals if not positive)),
        add=tuple(sorted({atom for effect in plain for atom in effect.add})),
        delete=tuple(sorted({atom for effect in plain for atom in effect.delete})),
        costs=tuple(sorted(amounts, key=as_pddl)) if priced else (_ONE,),
        duration=schema.duration,
        rest=joined("and", (conjunct for conjunct in conjuncts if not as_literal(conjunct))),
        effects=tuple(
            effect
            for effect in schema.effects
            if not _is_plain(effect)
            and (effect.add or effect.delete or effect.passing or effect.updates)
        ),
    )


def _sorted(operators: Iterable[Operator]) -> list[Operator]:
    # Formulas have no order of their own.
    return sorted(operators, key=lambda operator: (operator[:7], repr(operator[7:])))


def _ordered(formula: Formula) -> Formula:
    if not is_a(formula, "and", "or", "forall", "exists"):
        return formula
    return formula._replace(parts=tuple(sorted(map(_ordered, formula.parts), key=as_pddl)))


def _conditions(schema: Schema) -> Iterator[Formula]:
    yield schema.condition
    yield from (effect.condition for effect in schema.effects)
