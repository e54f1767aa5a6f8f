"""What the encodings say of a task's facts, with no goal in sight."""

from collections.abc import Iterator
from itertools import islice

from clingo import Symbol, SymbolType

from plrec.asp.analysis import Analysis
from plrec.asp.library import Encodings
from plrec.asp.stages import INFER_STAGES
from plrec.task.formulas import is_declared
from plrec.task.grounding import GroundTask
from plrec.timings import Timings

_GIVEN = ("argument/4", "conditional/1")
_MAXIMAL = ("--heuristic=Domain", "--enum-mode=domRec")
_MOST_FAMILIES = 64


class MutexGroups:
    def __init__(self, task: GroundTask, encodings: Encodings, timings: Timings) -> None:
        analysis = Analysis(task, encodings, timings, INFER_STAGES, _GIVEN)
        self.warnings = analysis.warnings
        self.terminal = {int(f) for (f,) in analysis.rows("strictly_terminal/1") if f.isdigit()}
        found: set[frozenset[int]] = set()
        with timings.phase("mutexes"):
            solver = analysis.program("mutexes", "".join(_facts(analysis)), options=_MAXIMAL)
            for answer in islice(solver.answers(), _MOST_FAMILIES):
                by_key: dict[Symbol, set[int]] = {}
                for atom in (atom for atom in answer if atom.match("grouped", 2)):
                    key, fact = atom.arguments
                    if fact.type != SymbolType.Number or fact.number not in analysis.facts:
                        raise solver.error(f"{atom} names no fact of the task")
                    by_key.setdefault(key, set()).add(fact.number)
                found.update(frozenset(group) for group in by_key.values() if len(group) > 1)
        # Of each group, at most one fact is ever true.
        self.groups = sorted(map(sorted, found))
        self.groups_of: list[list[int]] = [[] for _ in task.facts]
        for number, group in enumerate(self.groups):
            for member in group:
                self.groups_of[member].append(number)


def _facts(analysis: Analysis) -> Iterator[str]:
    task, numbers = analysis.task, dict[str, int]()
    for fact in sorted(task.reachable):
        if is_declared(atom := task.facts[fact]):
            predicate, *keys = (numbers.setdefault(word, len(numbers)) for word in atom)
            for position, key in enumerate(["all", *keys]):
                yield f"argument({fact},{predicate},{position},{key})."
    yield from (f"conditional({action})." for action in analysis.actions[len(task.actions) :])
