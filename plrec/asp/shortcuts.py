"""The quicker way to the same answers, which is taken while no encoding is edited."""

import sys
from collections.abc import Collection, Sequence

from plrec.asp.analysis import Analysis
from plrec.asp.facts import Facts
from plrec.asp.lean import LeanFacts, SplitFacts
from plrec.asp.library import Encodings
from plrec.asp.outline import name_of
from plrec.asp.shared import SharedProgram
from plrec.asp.stages import SHARED
from plrec.task.grounding import GroundTask
from plrec.timings import Timings

POOL = "pool"  # the goal that has the atoms of all others
_REPEATS = 3  # from so many goals for each atom, it pays to find its landmarks only once
_LARGE = 5000  # actions


def analyze(
    task: GroundTask,
    encodings: Encodings,
    timings: Timings,
    stages: Sequence[str],
    wanted: Collection[str] = (),
) -> Analysis:
    """Of the outputs up to verification, only those that are `wanted` are sure to be kept."""
    if encodings.shortcuts:
        return _QuickAnalysis(task, encodings, timings, stages, wanted)
    return Analysis(task, encodings, timings, stages)


class _QuickAnalysis(Analysis):
    def __init__(
        self,
        task: GroundTask,
        encodings: Encodings,
        timings: Timings,
        stages: Sequence[str],
        wanted: Collection[str],
    ) -> None:
        self._wanted = wanted
        facts, atoms = LeanFacts(task), tuple(sorted(set[int]().union(*task.goals)))
        if "landmarks" in stages and sum(map(len, task.goals)) >= _REPEATS * len(atoms):
            facts.goals = {POOL: atoms}
        super().__init__(task, encodings, timings, stages, lean=facts)

    def complete_partitions(self) -> None:
        if isinstance(self._facts, LeanFacts):
            self._facts = Facts(self.task)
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
        if removable := {int(fact) for (fact,) in self.rows("removable/1")}:
            with self.timings.phase("splitting"):
                facts = SplitFacts(self.task, removable)
            program = SharedProgram(self.stages, {}, self.timings, facts.atoms)
            program.load(self.stages.inputs("relevance") | self.stages.inputs("verification"))
            facts.forget()
            program.run("relevance")
            needs = program.verify(lambda: self._atoms("removable/1"))
            self.supply("needs/2", self._atoms("needs/2") + needs)

    def _add_dependent_goals(self) -> bool:
        dependent = {int(atom) for (atom,) in self.rows("dependent/1")}
        goals = enumerate(self.task.goals)
        self.goals.update((str(n), goal) for n, goal in goals if not dependent.isdisjoint(goal))
        return bool(dependent)
