"""Quicker ways to the same answers. Each is taken while the rules that it rests on are unedited."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

from plrec.asp.analysis import Analysis
from plrec.asp.lean import LeanFacts, SplitFacts
from plrec.asp.library import Encodings
from plrec.asp.outline import name_of
from plrec.asp.shared import SharedProgram
from plrec.asp.stages import SHARED
from plrec.asp.standard import is_standard
from plrec.task.grounding import GroundTask
from plrec.timings import Timings

POOL = "pool"  # the goal that has the atoms of all others
_REPEATS = 3  # from so many goals for each atom, it pays to find its landmarks only once
_VERIFYING = ("relevance", "verification")
# Lean facts leave these outputs incomplete.
_CHANGED_BY_LEAN = {
    "level/2",
    "reached/1",
    "static/1",
    "strictly_activating/1",
    "strictly_terminal/1",
}


class Shortcuts(NamedTuple):
    """Which shortcuts apply. Each one needs those before it."""

    split_task: bool  # relevance and verification run on the split task
    lean_facts: bool  # the stages before them get fewer facts
    across_stages: bool  # goals are pooled for landmarks, and support verifies less


def shortcuts_for(encodings: Encodings, stages: Sequence[str]) -> Shortcuts:
    """Decide from the parsed rules of each stage which shortcuts leave its answers as they are."""
    edited = [s for s in encodings.with_added_stages(stages) if not is_standard(encodings, s)]
    read = {
        p for file in encodings.files(*edited) for p in (*file.outline.reads, *file.outline.shows)
    }
    in_shared = encodings.files(*(stage for stage in edited if stage in SHARED))
    derived = {p for file in in_shared for p in (*file.outline.heads, *file.outline.externals)}
    # The split task is made from the task itself, so it would miss what an earlier stage adds.
    verifying = encodings.files(*_VERIFYING)
    verifying += [file for file in encodings.shortcuts if file.stage in _VERIFYING]
    used = {p for file in verifying for p in (*file.outline.reads, *file.outline.heads)}
    missed = derived & ((used | {"needs/2"}) - {"removable/1", "first_achiever/2"})
    split_task = set(_VERIFYING).isdisjoint(edited) and not missed and "useful/2" not in read
    lean_facts = split_task and not in_shared and read.isdisjoint(_CHANGED_BY_LEAN)
    return Shortcuts(split_task, lean_facts, across_stages=not edited)


def analyze(
    task: GroundTask,
    encodings: Encodings,
    timings: Timings,
    stages: Sequence[str],
    wanted: Collection[str] = (),
) -> Analysis:
    """Run the stages. Of the outputs up to verification, only the `wanted` are sure to be kept."""
    if (shortcuts := shortcuts_for(encodings, stages)).split_task:
        with suppress(_UnusualCandidate):
            return _QuickAnalysis(task, encodings, timings, stages, wanted, shortcuts)
    return Analysis(task, encodings, timings, stages)


class _UnusualCandidate(Exception):
    """An edit asks to remove an initial fact, or no fact at all. The split task has neither."""


class _QuickAnalysis(Analysis):
    def __init__(
        self,
        task: GroundTask,
        encodings: Encodings,
        timings: Timings,
        stages: Sequence[str],
        wanted: Collection[str],
        shortcuts: Shortcuts,
    ) -> None:
        self._wanted = set(wanted)
        lean = LeanFacts(task) if shortcuts.lean_facts else None
        if not lean and "partitions" in stages:
            self._wanted.update(*(file.outline.shows for file in encodings.files("partitions")))
        atoms = tuple(sorted(set[int]().union(*task.goals)))
        repeats = sum(map(len, task.goals)) >= _REPEATS * len(atoms)
        if lean and shortcuts.across_stages and "landmarks" in stages and repeats:
            lean.goals = {POOL: atoms}
        files = [f for f in encodings.shortcuts if shortcuts.across_stages or f.stage in _VERIFYING]
        super().__init__(task, encodings, timings, stages, lean=lean, shortcuts=files)

    def complete_partitions(self) -> None:
        if isinstance(self._facts, LeanFacts):
            self._facts = self._all_facts
            for predicate in self.stages.shows("partitions"):
                self._outputs.pop(name_of(predicate), None)
            self._run_alone("partitions")

    def _run(self, stage: str) -> None:
        if stage == "verification":
            self._leave_the_whole_task()
            self._verify_the_split_task()
        elif stage != "relevance":  # which waits for the split task too
            super()._run(stage)
        if stage == "landmarks" and POOL in self.goals and self._add_dependent_goals():
            super()._run(stage)

    def _leave_the_whole_task(self) -> None:
        later = (self.stages.inputs(stage) for stage in self.stages.order if stage not in SHARED)
        with self.timings.phase("reading answers"):
            for predicate in {"removable/1", *self._wanted}.union(*later):
                self._atoms(predicate)
            self._shared.close()

    def _verify_the_split_task(self) -> None:
        terms = [term for (term,) in self.rows("removable/1")]
        removable = {int(term) for term in terms if term.isdigit() and int(term) in self.facts}
        if len(removable - self.task.init) < len(terms):
            raise _UnusualCandidate
        if removable:
            with self.timings.phase("splitting"):
                facts = SplitFacts(self.task, removable)
            program = SharedProgram(self.stages, {}, self.timings, facts.atoms)
            program.load(self.stages.inputs("relevance") | self.stages.inputs("verification"))
            facts.forget()
            program.run("relevance")
            needs = program.verify(lambda: terms)
            self.supply("needs/2", self._atoms("needs/2") + needs)

    def _add_dependent_goals(self) -> bool:
        dependent = {int(atom) for (atom,) in self.rows("dependent/1")}
        goals = enumerate(self.task.goals)
        self.goals.update((str(n), goal) for n, goal in goals if not dependent.isdisjoint(goal))
        return bool(dependent)
