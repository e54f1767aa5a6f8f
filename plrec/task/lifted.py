"""The lifted task and the observations, as the reading layer hands them on."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

# A predicate or an action with its arguments. Variables keep their question mark.
Atom = tuple[str, ...]
Goal = tuple[Atom, ...]

# Heads the complement of an atom. No user's name can hold a space.
_NOT = "not "


def complement(atom: Atom) -> Atom:
    return (_NOT, *atom)


def is_complement(atom: Atom) -> bool:
    return atom[0] == _NOT


def spell(atom: Atom) -> str:
    return f"(not {spell(atom[1:])})" if is_complement(atom) else f"({' '.join(atom)})"


def substitute(atoms: Iterable[Atom], binding: Mapping[str, str]) -> list[Atom]:
    return [tuple(map(binding.get, atom, atom)) for atom in atoms]


class Operator(NamedTuple):
    """A STRIPS operator. Equality is the predicate "=" in `pre` and `forbidden`."""

    name: str
    parameters: tuple[str, ...]
    types: tuple[tuple[str, ...], ...]  # for each parameter, the types of which it may be any
    pre: tuple[Atom, ...]
    forbidden: tuple[Atom, ...]
    add: tuple[Atom, ...]
    delete: tuple[Atom, ...]
    fixed_cost: Fraction
    cost_functions: tuple[Atom, ...]


class Task(NamedTuple):
    """A domain, an initial state and the distinct candidate goals. Treat it as opaque."""

    operators: Mapping[str, tuple[Operator, ...]]  # several may share a name
    arities: Mapping[str, int]  # of the predicates
    objects: Mapping[str, frozenset[str]]  # each with all its types
    init: frozenset[Atom]
    function_values: Mapping[Atom, Fraction]
    goals: tuple[Goal, ...]
    listed: tuple[int, ...]  # for each entry of the goal file, its position in `goals`
    goal_texts: Mapping[str, int]  # the same for the text of each entry that is one line
    shared_atoms: Goal  # those beside <HYPOTHESIS>, already part of every goal
    problem_file: str


class Observation(NamedTuple):
    """An action that was seen, or else facts that were seen to hold together."""

    action: Atom | None
    facts: tuple[Atom, ...] = ()

    def __str__(self) -> str:
        if self.action:
            return spell(self.action)
        return "{" + ", ".join(map(spell, self.facts)) + "}"
