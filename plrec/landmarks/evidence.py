"""What observations show of the landmarks, from achieved.lp and discards.lp."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import clingo

from plrec.asp.stages import ON_REQUEST
from plrec.asp.terms import split, texts
from plrec.landmarks.graphs import Landmarks, Node
from plrec.task.belief import Seen
from plrec.task.lifted import Observation
from plrec.task.remembering import remembered

Shares = list[tuple[Sequence[int], list[Node]]]  # some goals, and nodes that each of them has


class Finding(NamedTuple):
    """The answer set for one observation. Pairs start with the goal."""

    observed: list[Node]
    achieved: Shares
    undone: Shares
    contradicted: list[tuple[int, str]]
    discarded: list[tuple[int, str]]


class Evidence:
    """The program that judges one observation at a time. It is grounded once."""

    def __init__(self, landmarks: Landmarks) -> None:
        self.landmarks = landmarks
        self.task = landmarks.analysis.task
        self._timings = landmarks.analysis.timings
        with self._timings.phase("evidence"):
            analysis = landmarks.analysis
            files = analysis.stages.files("achieved")
            declared = {predicate for file in files for predicate in file.outline.externals}
            requested = analysis.stages.inputs("achieved").intersection(ON_REQUEST)
            self._requested = requested | declared
            externals = "".join(
                f"#defined {p}. #external {ON_REQUEST[p][0]}." for p in sorted(requested)
            )
            self._solver = analysis.program(
                "achieved", externals, [ON_REQUEST[p][1] for p in requested]
            )
            self._literals: dict[str, int | None] = {}
            self._decoded: dict[clingo.Symbol, tuple[tuple[str, str], str]] = {}
            self._true = frozenset[int]()
            self.start = self._solve(frozenset(filter(None, [self._literal("at_start")])))
        # Many observations differ only in facts that the encodings do not watch.
        self._solved = remembered(self._solve)
        self._remembered = remembered(self._finding)

    def finding(
        self, observation: Observation, seen: Seen, achieved: Sequence[set[Node]]
    ) -> Finding:
        more: list[str] = []
        if "happened/1" in self._requested:
            actions = self.landmarks.analysis.actions
            named = self.task.achievers_named.get(observation.action or (), ())
            more += [f"happened({actions[achiever]})" for achiever in named]
        if "achieved_before/2" not in self._requested:
            return self._remembered(seen, tuple(more))
        more += [f"achieved_before({g},{node})" for g, own in enumerate(achieved) for node in own]
        return self._finding(seen, more)

    def _finding(self, seen: Seen, more: Sequence[str]) -> Finding:
        with self._timings.phase("evidence"):
            atoms = [f"{name}({fact})" for name, facts in seen._asdict().items() for fact in facts]
            literals = frozenset(filter(None, map(self._literal, [*atoms, *more])))
            return (self._solve if more else self._solved)(literals)

    def _solve(self, true: frozenset[int]) -> Finding:
        for literal in true ^ self._true:
            self._solver.control.assign_external(literal, literal in true)
        self._true = true
        found: dict[tuple[str, str], list[str]] = defaultdict(list)
        answer = self._solver.answer()
        entries = list(map(self._decoded.get, answer))
        if new := [symbol for symbol, entry in zip(answer, entries, strict=True) if not entry]:
            decoded = list(map(self._decode, new, texts(new)))
            self._decoded.update(zip(new, decoded, strict=True))
            entries += decoded
        for key, detail in filter(None, entries):
            found[key].append(detail)
        finding = Finding(found.pop(("observed", ""), []), [], [], [], [])
        for (field, term), details in found.items():
            if field in ("achieved", "undone"):
                getattr(finding, field).append((self.landmarks.owners[term], details))
            elif field:
                getattr(finding, field).extend(product(self.landmarks.owners[term], details))
        finding.contradicted.sort()
        finding.discarded.sort()
        return finding

    def _literal(self, text: str) -> int | None:
        """None if the encodings do not watch this atom."""
        if text not in self._literals:
            atom = self._solver.control.symbolic_atoms[clingo.parse_term(text)]
            self._literals[text] = atom.literal if atom is not None and atom.is_external else None
        return self._literals[text]

    def _decode(self, symbol: clingo.Symbol, text: str) -> tuple[tuple[str, str], str]:
        """The field of a finding that an atom goes to, if any, with its goal; and what it says."""
        name, arguments = split(text)
        if name == "observed" and len(arguments) == 1:
            return (name, ""), arguments[0]
        if name not in Finding._fields[1:] or len(arguments) != 2:
            return ("", ""), ""
        term, detail = arguments
        if (goals := self.landmarks.owners.get(term)) is None:
            raise self._solver.error(f"the first argument of {symbol} is not a goal")
        if name == "contradicted":
            detail = self.task.spelled(detail)
        elif name == "discarded":
            detail = symbol.arguments[1].string if detail[0] == '"' else detail
        elif not goals or detail not in self.landmarks.graphs[goals[0]].nodes:
            name = ""
        return (name, term), detail


class Progress:
    """The findings so far, for each goal. Its size does not depend on how many there were."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self.graphs = evidence.landmarks.graphs
        self.achieved: list[set[Node]] = [set() for _ in self.graphs]
        self.contradicted: dict[int, str] = {}
        self.discarded: dict[int, str] = {}
        self._add(evidence.start, "the initial state")

    def observe(self, observation: Observation, seen: Seen) -> Finding:
        finding = self._evidence.finding(observation, seen, self.achieved)
        self._add(finding, observation)
        return finding

    def _add(self, finding: Finding, cause: object) -> None:
        achieved = self.achieved
        for goals, nodes in finding.achieved:
            for goal in goals:
                achieved[goal].update(nodes)
        # This comes second, as an action often requires what it then deletes.
        for goals, nodes in finding.undone:
            for goal in goals:
                achieved[goal].difference_update(nodes)
        for goal, fact in finding.contradicted:
            if goal not in self.contradicted:
                self.contradicted[goal] = f"{cause} uses up {fact}, which this goal needs"
        for goal, reason in finding.discarded:
            self.discarded.setdefault(goal, reason)
