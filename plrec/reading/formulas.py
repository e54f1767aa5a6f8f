"""Parse trees to formulas, checked against the declarations."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from lark import Token

from plrec.errors import unknown
from plrec.reading.declarations import Ancestry, known_types, typed_list
from plrec.reading.source import Source
from plrec.reading.syntax import Node, line_of, subtrees, tokens
from plrec.task.formulas import COMPARISONS, TIMINGS, Atom, Compound, Formula, Variable, spell
from plrec.task.lifted import Signature, Task, is_of_types
from plrec.warnings import Warnings


def wrong_arity(name: str, expected: Collection[int], found: int) -> str:
    counts = " or ".join(map(str, sorted(expected)))
    return f"'{name}' takes {counts} argument{'s' * (counts != '1')}, but has {found}"


class Scope(NamedTuple):
    """The names that a formula may use, and the file that it stands in."""

    source: Source
    arities: Mapping[str, int]
    functions: Mapping[str, int]
    ancestry: Ancestry
    objects: Mapping[str, frozenset[str]]
    signatures: Mapping[str, Sequence[Signature]]
    warnings: Warnings | None = None  # where wrong types are told, if they are
    variables: Mapping[str, str] = {}  # to names that no enclosing declaration has
    durative: bool = False

    @classmethod
    def of(cls, task: Task, source: Source, warnings: Warnings | None = None) -> "Scope":
        return cls(
            source,
            task.arities,
            task.functions,
            task.ancestry,
            task.objects,
            task.signatures,
            warnings,
        )

    def declare(self, node: Node, owner: str) -> tuple["Scope", tuple[Variable, ...]]:
        """The scope inside a list of variables, and those."""
        names, declared = dict(self.variables), {}
        for variable, types in typed_list(node):
            if variable in declared:
                raise self.source.error(variable.line, f"{owner} has '{variable}' twice")
            name = str(variable)
            while name in names or name in names.values():
                name += "_"
            names[str(variable)] = name
            declared[variable] = (name, known_types(self.source, types, self.ancestry))
        return self._replace(variables=names), tuple(declared.values())

    def atom(self, node: Node) -> Atom:
        atom = self._applied(node, "predicate", self.arities)
        signatures = self.signatures.get(atom[0])
        if (
            self.warnings
            and signatures
            and not self.variables
            and not any(is_of_types(atom, types, self.objects) for types in signatures)
        ):
            text = (
                f"{self.source.name}:{line_of(node)}: {spell(atom)} has an argument of a wrong type"
            )
            self.warnings.add("of wrong types", text)
        return atom

    def function(self, node: Node) -> Atom:
        return self._applied(node, "function", self.functions)

    def condition(self, node: Node) -> Formula:
        parts = subtrees(node)
        head = next(map(str, tokens(node)), None)
        if head is None:
            return self.atom(parts[0]) if parts else Compound("and")
        if head in COMPARISONS:
            return Compound(head, tuple(map(self.expression, parts)))
        if head in ("forall", "exists"):
            inner, variables = self.declare(parts[0], f"this {head}")
            return Compound(head, (inner.condition(parts[1]),), variables)
        if head in TIMINGS:
            self.check_timing(node)
        return Compound(head, tuple(map(self.condition, parts)))

    def expression(self, node: Node) -> Formula:
        parts = subtrees(node)
        if words := tokens(node):
            return Compound(str(words[0]), tuple(map(self.expression, parts)))
        return self.function(parts[0]) if parts[0].data == "f_head" else self.expression(parts[0])

    def check_timing(self, node: Node) -> None:
        if not self.durative:
            raise self.source.error(line_of(node), f"'{tokens(node)[0]}' outside a durative action")

    def _applied(self, node: Node, kind: str, arities: Mapping[str, int]) -> Atom:
        name, *terms = (
            child if isinstance(child, Token) else tokens(child)[0]
            for child in node.children
            if child != "(" and child != ")"
        )
        arity = 2 if name == "=" else arities.get(name)
        if arity is None:
            raise self.source.error(name.line, unknown(kind, name, arities))
        if arity != len(terms):
            raise self.source.error(name.line, wrong_arity(name, [arity], len(terms)))
        self._check(terms)
        return (str(name), *(self.variables.get(term) or str(term) for term in terms))

    def _check(self, terms: Sequence[Token]) -> None:
        for term in terms:
            if term[0] == "?" and term not in self.variables:
                cause = unknown("variable", term, self.variables).replace("unknown", "unbound", 1)
                raise self.source.error(term.line, cause)
            if term[0] != "?" and term not in self.objects:
                known = [*self.objects, *self.variables]
                raise self.source.error(term.line, unknown("object", term, known))
