"""What observations show of the landmarks, from achieved.lp and discards.lp."""

from functools import lru_cache
from typing import NamedTuple

import clingo

from plrec.asp.terms import split
from plrec.landmarks.graphs import Landmarks, Node
from plrec.task.belief import REMEMBERED_OBSERVATIONS, Seen
from plrec.task.lifted import Observation


class Finding(NamedTuple):
    """The answer set for one observation. Pairs start with the goal."""

    observed: list[Node]
    achieved: list[tuple[int, Node]]
    undone: list[tuple[int, Node]]
    contradicted: list[tuple[int, str]]
    discarded: list[tuple[int, str]]


class Evidence:
    """The program that judges one observation at a time. It is grounded once."""

    def __init__(self, landmarks: Landmarks) -> None:
        self.landmarks = landmarks
        self.task = landmarks.analysis.task
        self._timings = landmarks.analysis.timings
        with self._timings.phase("evidence"):
            self._solver = landmarks.analysis.program("achieved", "discards")
            atoms = self._solver.control.symbolic_atoms
            self._literals = {
                str(atom.symbol): atom.literal
                for name, arity in [("at_start", 0), *((n, 1) for n in Seen._fields)]
                for atom in atoms.by_signature(name, arity)
                if atom.is_external
            }
            self._decoded: dict[clingo.Symbol, tuple[str, object]] = {}
            self.start = self._solve(["at_start"])
        self.finding = lru_cache(REMEMBERED_OBSERVATIONS)(self._finding)

    def _finding(self, seen: Seen) -> Finding:
        with self._timings.phase("evidence"):
            parts = seen._asdict()
            return self._solve([f"{name}({fact})" for name in parts for fact in parts[name]])

    def _solve(self, true_atoms: list[str]) -> Finding:
        literals = [self._literals[atom] for atom in true_atoms if atom in self._literals]
        for literal in literals:
            self._solver.control.assign_external(literal, True)
        try:
            answer = self._solver.answer()
        finally:
            for literal in literals:
                self._solver.control.assign_external(literal, False)
        finding = Finding([], [], [], [], [])
        for symbol in answer:
            entry = self._decoded.get(symbol)
            if entry is None:
                entry = self._decoded[symbol] = self._decode(symbol)
            if entry[0]:
                getattr(finding, entry[0]).append(entry[1])
        return finding

    def _decode(self, symbol: clingo.Symbol) -> tuple[str, object]:
        """The field of a finding that an atom goes to, if any, and its entry there."""
        name, arguments = split(str(symbol))
        if name == "observed" and len(arguments) == 1:
            return name, arguments[0]
        if name not in Finding._fields[1:] or len(arguments) != 2:
            return "", None
        if not arguments[0].isdigit() or int(arguments[0]) >= len(self.task.goals):
            raise self._solver.error(f"the first argument of {symbol} is not a goal")
        goal, detail = int(arguments[0]), arguments[1]
        if name == "contradicted":
            return name, (goal, self.task.spelled(detail))
        if name == "discarded":
            return name, (goal, symbol.arguments[1].string if detail[0] == '"' else detail)
        return (name, (goal, detail)) if detail in self.landmarks.graphs[goal].nodes else ("", None)


class Progress:
    """The findings so far, for each goal. Its size does not depend on how many there were."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self.graphs = evidence.landmarks.graphs
        self.achieved: list[set[Node]] = [set() for _ in self.graphs]
        self.contradicted: dict[int, str] = {}
        self.discarded: dict[int, str] = {}
        self._add(evidence.start, "the initial state")

    def observe(self, observation: Observation, seen: Seen) -> None:
        self._add(self._evidence.finding(seen), observation)

    def _add(self, finding: Finding, cause: object) -> None:
        for goal, node in finding.achieved:
            self.achieved[goal].add(node)
        # This comes second, as an action often requires what it then deletes.
        for goal, node in finding.undone:
            self.achieved[goal].discard(node)
        for goal, fact in sorted(finding.contradicted):
            if goal not in self.contradicted:
                self.contradicted[goal] = f"{cause} uses up {fact}, which this goal needs"
        for goal, reason in sorted(finding.discarded):
            self.discarded.setdefault(goal, reason)
