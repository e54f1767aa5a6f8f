"""The lifted task to a ground one. clingo finds the actions that the relaxation reaches."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import clingo

from plrec.errors import UnsupportedError
from plrec.task.lifted import (
    Atom,
    Observation,
    Operator,
    Task,
    complement,
    is_complement,
    spell,
    substitute,
)

Facts = tuple[int, ...]

_ARGUMENT = re.compile(r"\b\d+")


class Action(NamedTuple):
    operator: Operator
    arguments: tuple[str, ...]
    pre: Facts
    add: Facts
    delete: Facts  # without what it also adds

    @property
    def name(self) -> Atom:
        return (self.operator.name, *self.arguments)

    @property
    def binding(self) -> dict[str, str]:
        return dict(zip(self.operator.parameters, self.arguments, strict=True))


class GroundObservation(NamedTuple):
    """What an observation says. Each field is the ASP predicate of the same name."""

    requires: Facts = ()
    adds: Facts = ()
    deletes: Facts = ()
    may_add: Facts = ()
    sensed: Facts = ()


class GroundTask:
    """Facts and actions, numbered by their positions in `facts` and `actions`."""

    def __init__(self, task: Task, max_actions: int) -> None:
        self.lifted = task
        goal_atoms = sorted({atom for goal in task.goals for atom in goal})
        self._negated = {atom[1:] for atom in goal_atoms if is_complement(atom)}
        self.numbers: dict[Atom, int] = {}
        init = task.init | {complement(atom) for atom in self._negated - task.init}
        self.init = frozenset(self._number(sorted(init)))
        self._number(goal_atoms)
        self.goals = [self._number(goal) for goal in task.goals]

        instances = _reachable_instances(task, max_actions)
        self.actions = [self._action(operator, arguments) for operator, arguments in instances]
        self.facts = list(self.numbers)
        self.reachable = self.init.union(*(action.add for action in self.actions))

    @cached_property
    def named(self) -> dict[Atom, list[int]]:
        """The actions of each name."""
        named: dict[Atom, list[int]] = {}
        for number, action in enumerate(self.actions):
            named.setdefault(action.name, []).append(number)
        return named

    def observed(self, observation: Observation) -> GroundObservation:
        """Instantiate an observation from its operators, as it need not be reachable."""
        if observation.action is None:
            return GroundObservation(sensed=self.known(observation.facts))
        name, *arguments = observation.action
        pre, add, delete = zip(
            *(
                map(set, self._instantiate(operator, arguments))
                for operator in self.lifted.operators[name]
                if len(operator.parameters) == len(arguments)
            ),
            strict=True,
        )
        return GroundObservation(
            requires=self.known(set.intersection(*pre)),
            adds=self.known(set.intersection(*add)),
            deletes=self.known(set.intersection(*delete)),
            may_add=self.known(set.union(*add)),
        )

    def known(self, atoms: Iterable[Atom]) -> Facts:
        """The numbers of those atoms that occur in the task."""
        return tuple(sorted(self.numbers[atom] for atom in atoms if atom in self.numbers))

    def spelled(self, term: str) -> str:
        """The fact that a term of an answer set stands for; any other term as it is."""
        is_fact = term.isdigit() and int(term) < len(self.facts)
        return spell(self.facts[int(term)]) if is_fact else term

    def _number(self, atoms: Iterable[Atom]) -> Facts:
        numbers = self.numbers
        return tuple({numbers.setdefault(atom, len(numbers)): None for atom in atoms})

    def _action(self, operator: Operator, arguments: tuple[str, ...]) -> Action:
        return Action(
            operator, arguments, *map(self._number, self._instantiate(operator, arguments))
        )

    def _instantiate(
        self, operator: Operator, arguments: Iterable[str]
    ) -> tuple[list[Atom], list[Atom], list[Atom]]:
        binding = dict(zip(operator.parameters, arguments, strict=True))
        pre = [atom for atom in substitute(operator.pre, binding) if atom[0] != "="]
        add = substitute(operator.add, binding)
        delete = [atom for atom in substitute(operator.delete, binding) if atom not in add]
        if self._negated:
            add, delete = (
                add + [complement(atom) for atom in delete if atom in self._negated],
                delete + [complement(atom) for atom in add if atom in self._negated],
            )
        return pre, add, delete


def _reachable_instances(task: Task, max_actions: int) -> list[tuple[Operator, tuple[str, ...]]]:
    program = _ReachabilityProgram(task)
    control = clingo.Control(["--warn=none"])
    control.register_observer(_ActionCounter(max_actions), replace=True)
    control.add("\n".join(program.rules()))
    try:
        control.ground()
    except OverflowError:
        cause = f"the task is past the limit of {max_actions:,} ground actions"
        raise UnsupportedError(f"{cause}; raise it with --max-actions", task.problem_file) from None
    instances = []
    for number, operator in enumerate(program.operators):
        atoms = control.symbolic_atoms.by_signature(f"a{number}", len(operator.parameters))
        rows = sorted(tuple(map(int, _ARGUMENT.findall(str(atom.symbol)))) for atom in atoms)
        instances += [(operator, tuple(map(program.objects.__getitem__, row))) for row in rows]
    return instances


class _ActionCounter(clingo.Observer):
    """Stops the grounder from inside, as it cannot be interrupted from outside."""

    def __init__(self, limit: int) -> None:
        self._left = limit

    def external(self, atom: int, value: clingo.TruthValue) -> None:
        self._left -= 1
        if self._left < 0:
            raise OverflowError


class _ReachabilityProgram:
    """The operators as Horn rules, which are only grounded. Users' names go in as numbers.

    Actions are external atoms, as the grounder reports each of those the moment it finds it.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self.operators = [op for group in task.operators.values() for op in group]
        self.objects = sorted(task.objects)
        self._constants = {name: str(number) for number, name in enumerate(self.objects)}
        self._predicates = {name: f"p{number}" for number, name in enumerate(sorted(task.arities))}
        self._changing = {atom[0] for op in self.operators for atom in op.add + op.delete}
        self._ranges = {
            types: [name for name in self.objects if not task.objects[name].isdisjoint(types)]
            for types in sorted({types for op in self.operators for types in op.types})
        }
        self._types = {types: f"t{number}" for number, types in enumerate(self._ranges)}

    def rules(self) -> Iterator[str]:
        for types, names in self._ranges.items():
            yield from (f"{self._types[types]}({self._constants[name]})." for name in names)
        yield from (f"{self._atom(atom, self._constants)}." for atom in sorted(self._task.init))
        for number, operator in enumerate(self.operators):
            yield from self._operator_rules(number, operator)

    def _operator_rules(self, number: int, operator: Operator) -> Iterator[str]:
        variables = [f"X{position}" for position in range(len(operator.parameters))]
        terms = self._constants | dict(zip(operator.parameters, variables, strict=True))
        body = [self._atom(atom, terms) for atom in operator.pre]
        body += [f"{self._types[t]}({x})" for t, x in zip(operator.types, variables, strict=True)]
        body += [
            f"not {self._atom(atom, terms)}"
            for atom in operator.forbidden
            if atom[0] not in self._changing
        ]
        instance = f"a{number}({','.join(variables)})"
        yield f"#external {instance} : {', '.join(body)}."
        yield from (f"{self._atom(atom, terms)} :- {instance}." for atom in operator.add)

    def _atom(self, atom: Atom, terms: dict[str, str]) -> str:
        arguments = [terms[term] for term in atom[1:]]
        if atom[0] == "=":
            return "=".join(arguments)
        return f"{self._predicates[atom[0]]}({','.join(arguments)})"
