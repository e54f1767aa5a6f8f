"""What the encodings say of a task and its goals, before any observation."""

import re
from collections.abc import Iterator, Sequence

from plrec.asp.facts import TASK_PREDICATES, task_facts
from plrec.asp.library import EncodingFile, Encodings
from plrec.asp.solver import SHOW, Solver
from plrec.asp.terms import split
from plrec.errors import EncodingError
from plrec.task.grounding import GroundTask
from plrec.timings import Timings

# What each encoding must show, for the encodings after it and for Python.
OUTPUTS = {
    "reachability": "level/2 applicable/2 first_achiever/2",
    "partitions": "static/1 costs/2 strictly_activating/1 unstable_activating/1 "
    "strictly_terminal/1",
    "candidates": "candidate/2 removable/1",
    "support": "supports/2 removable/1",
    "relevance": "useful/2",
    "verification": "removed/1 lost/1",
    "landmarks": "landmark/2 member/2 before/3 landmark_of/3",
    "achieved": "observed/1 achieved/2",
    "discards": "contradicted/2",
}


class Analysis:
    """Runs the stages that choose what to verify, then verification.

    They share one program, so that the task's facts are loaded once. Stages that come later
    get a program of their own, with those facts and earlier outputs that they mention.
    """

    def __init__(
        self, task: GroundTask, encodings: Encodings, timings: Timings, stages: Sequence[str]
    ) -> None:
        self.task = task
        self.timings = timings
        self._encodings = encodings
        self._shared = Solver(encodings.constants)
        self._loaded: set[str] = set()
        self._unread: dict[str, int] = {}  # arities of the outputs still in the shared program
        self._outputs: dict[str, list[str]] = {}
        for stage in ("reachability", *stages, "relevance"):
            self._run_shared(stage)
        self._verify()

    def rows(self, predicate: str, arity: int) -> Iterator[list[str]]:
        """The arguments of each atom of an output predicate."""
        rows = (split(atom)[1] for atom in self._atoms(predicate))
        return (row for row in rows if len(row) == arity)

    def numbered_pairs(
        self, predicate: str, firsts: float, seconds: float
    ) -> list[tuple[int, int]]:
        """The same for a predicate over two numbers, each below its bound."""
        pairs = []
        for row in self.rows(predicate, 2):
            pair = [int(term) for term in row if term.isdigit()]
            if len(pair) != 2 or pair[0] >= firsts or pair[1] >= seconds:
                atom = f"{predicate}({','.join(row)})"
                files = [f.path for f in self._encodings.files(*OUTPUTS) if predicate in f.code]
                raise EncodingError(f"{atom} names no fact or action of the task", ", ".join(files))
            pairs.append((pair[0], pair[1]))
        return pairs

    def run(self, stage: str) -> Solver:
        solver = self.program(stage)
        for atom in map(str, solver.answer()):
            self._outputs.setdefault(atom.partition("(")[0], []).append(atom)
        return solver

    def program(self, *stages: str) -> Solver:
        files = self._files(stages)
        solver = Solver(self._encodings.constants)
        mentioned = _mentioned(files)
        outputs = [atom for name in sorted(mentioned) for atom in self._atoms(name)]
        solver.add_facts(self._task_facts(mentioned) + ".".join([*outputs, ""]))
        solver.ground(files)
        return solver

    def _run_shared(self, stage: str) -> None:
        files = self._load(stage)
        with self.timings.phase(stage):
            if stage == "reachability":
                # Twice the deepest possible level, as variants may chain on from each one.
                self._shared.ground_layers(files, most=2 * len(self.task.facts) + 4)
            else:
                self._shared.ground(files, quiet=True)
            self._shared.answer()
        self._unread |= {name: int(arity) for f in files for name, arity in SHOW.findall(f.code)}

    def _verify(self) -> None:
        files = self._load("verification")
        with self.timings.phase("verification"):
            self._shared.ground(files)
            losses: dict[str | None, list[str]] = {}
            for answer in self._shared.answers():
                shown = [split(str(symbol)) for symbol in answer]
                removed = [arguments[0] for name, arguments in shown if name == "removed"]
                candidate = removed[0] if removed else None
                if removed[1:] or candidate in losses:
                    cause = "several answer sets where one is expected for each removed candidate"
                    raise self._shared.error(cause)
                losses[candidate] = [arguments[0] for name, arguments in shown if name == "lost"]
            losses.pop(None, None)
            if len(losses) < len(self._atoms("removable")):
                raise self._shared.error("no answer set for one of the removable candidates")
            self._outputs["needs"] = [
                f"needs({atom},{candidate})" for candidate, lost in losses.items() for atom in lost
            ]

    def _load(self, stage: str) -> list[EncodingFile]:
        files = self._files([stage])
        with self.timings.phase("loading facts"):
            new = _mentioned(files) - self._loaded
            self._shared.add_facts(self._task_facts(new))
            self._loaded |= new
        return files

    def _files(self, stages: Sequence[str]) -> list[EncodingFile]:
        for stage in stages:
            files = self._encodings.files(stage)
            shown = {"/".join(show) for file in files for show in SHOW.findall(file.code)}
            for signature in OUTPUTS[stage].split():
                if signature not in shown:
                    cause = f"missing output predicate {signature}: it needs '#show {signature}.'"
                    raise EncodingError(cause, files[0].path)
        return self._encodings.files(*stages)

    def _atoms(self, predicate: str) -> list[str]:
        if predicate in self._unread:
            self._outputs[predicate] = self._shared.atoms(predicate, self._unread.pop(predicate))
        return self._outputs.get(predicate, [])

    def _task_facts(self, predicates: set[str]) -> str:
        facts, actions = range(len(self.task.facts)), range(len(self.task.achievers))
        return "".join(
            "".join(task_facts(self.task, predicate, facts, actions))
            for predicate in TASK_PREDICATES
            if predicate in predicates
        )


def _mentioned(files: Sequence[EncodingFile]) -> set[str]:
    return {name for file in files for name in re.findall(r"\b[a-z]\w*", file.code)}
