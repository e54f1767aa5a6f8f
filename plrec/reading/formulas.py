"""Atoms and conditions, checked against the declarations."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from lark import Token

from plrec import limits
from plrec.errors import unknown
from plrec.reading.source import Source
from plrec.reading.syntax import HYPOTHESIS, Node, line_of, subtrees, tokens
from plrec.task.lifted import Atom, complement

Literal = tuple[bool, Atom]  # whether it is positive
Clause = list[Literal]  # a conjunction


def wrong_arity(name: str, expected: Collection[int], found: int) -> str:
    counts = " or ".join(map(str, sorted(expected)))
    return f"'{name}' takes {counts} argument{'s' * (counts != '1')}, but has {found}"


class Scope(NamedTuple):
    """The names that a formula may use, and the file that it stands in."""

    source: Source
    arities: Mapping[str, int]
    objects: Collection[str]
    variables: Collection[str] = ()
    kind: str = "predicate"

    def atom(self, node: Node) -> Atom:
        words = [
            child if isinstance(child, Token) else tokens(child)[0]
            for child in node.children
            if child != "(" and child != ")"
        ]
        self._check(words[0], words[1:])
        return tuple(map(str, words))

    def _check(self, name: Token, arguments: Sequence[Token]) -> None:
        arity = 2 if name == "=" else self.arities.get(name)
        if arity is None:
            raise self.source.error(name.line, unknown(self.kind, name, self.arities))
        if arity != len(arguments):
            raise self.source.error(name.line, wrong_arity(name, [arity], len(arguments)))
        for term in arguments:
            if term[0] == "?" and term not in self.variables:
                cause = unknown("variable", term, self.variables).replace("unknown", "unbound", 1)
                raise self.source.error(term.line, cause)
            if term[0] != "?" and term not in self.objects:
                known = [*self.objects, *self.variables]
                raise self.source.error(term.line, unknown("object", term, known))

    def clauses(self, node: Node, positive: bool = True) -> list[Clause]:
        """A condition in disjunctive normal form."""
        parts = subtrees(node)
        connective = next((word.type for word in tokens(node)), None)
        if connective is None and parts and parts[0].data == "atomic_formula_term":
            return [[(positive, self.atom(parts[0]))]]
        if connective in ("EXISTS", "FORALL"):
            raise self.source.unsupported(line_of(node), f"quantifiers ({connective.lower()})")
        if connective == "NOT":
            return self.clauses(parts[0], not positive)
        if connective not in (None, "AND", "OR", "IMPLY"):
            raise self.source.unsupported(line_of(node), "numeric conditions")
        conjunctive = (connective in (None, "AND")) == positive
        clauses: list[Clause] = [[]] if conjunctive else []
        for index, part in enumerate(parts):
            options = self.clauses(part, positive != (connective == "IMPLY" and index == 0))
            size = len(clauses) * len(options) if conjunctive else len(clauses) + len(options)
            if size > limits.OPERATOR_SPLITS:
                cause = f"this condition is past the limit of {limits.OPERATOR_SPLITS} alternatives"
                raise self.source.past_limit(line_of(node), cause)
            if conjunctive:
                clauses = [clause + option for clause in clauses for option in options]
            else:
                clauses += options
        if not clauses:
            raise self.source.error(line_of(node), "this condition can never hold")
        return clauses

    def conjunction(self, node: Node) -> set[Atom]:
        """The atoms of a goal, with the complement for each negated one."""
        clause, *others = self.clauses(node)
        if others:
            raise self.source.unsupported(line_of(node), "disjunctive goals")
        if any(atom[0] == "=" for _, atom in clause):
            raise self.source.unsupported(line_of(node), "equalities in goals")
        atoms = {atom if positive else complement(atom) for positive, atom in clause}
        return atoms - {(HYPOTHESIS,)}
