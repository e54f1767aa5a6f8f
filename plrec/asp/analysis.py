"""What the encodings say of a task and its goals, before any observation."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from plrec.asp.facts import TASK_PREDICATES, Facts
from plrec.asp.lean import LeanFacts, SplitFacts
from plrec.asp.library import Encodings
from plrec.asp.outline import arity_of, name_of
from plrec.asp.shared import SharedProgram
from plrec.asp.solver import Solver, return_freed_memory
from plrec.asp.stages import OBSERVING, SHARED, Stages
from plrec.asp.terms import split, texts
from plrec.errors import EncodingError
from plrec.task.grounding import GroundTask
from plrec.timings import Timings

POOL = "pool"  # the goal that has the atoms of all others
_LARGE = 5000  # actions
_REPEATS = 3  # from so many goals for each atom, it pays to find its landmarks only once


class Analysis:
    """Runs the stages that depend on no observation, in order.

    Those up to verification share one program. Each other one gets a program of its own, with the
    facts and the earlier outputs that it reads. Unedited encodings take shortcuts, and then keep
    of the shared stages' outputs only those that a later stage reads, or that are `wanted`.
    """

    def __init__(
        self,
        task: GroundTask,
        encodings: Encodings,
        timings: Timings,
        stages: Sequence[str],
        given: Collection[str] = (),
        wanted: Collection[str] = (),
    ) -> None:
        self.task = task
        self.timings = timings
        self.facts = range(len(task.facts))
        self.actions = range(len(task.facts), len(task.facts) + len(task.achievers))
        shortcuts = [] if given else encodings.shortcuts
        self.stages = Stages(encodings, stages, given, shortcuts)
        self._encodings = encodings
        self._takes_shortcuts = bool(shortcuts)
        self._facts = LeanFacts(task) if shortcuts else Facts(task)
        if shortcuts and "landmarks" in stages:
            atoms = tuple(sorted(set[int]().union(*task.goals)))
            if sum(map(len, task.goals)) >= _REPEATS * len(atoms):
                self._facts.goals = {POOL: atoms}
        # Those that the encodings get. Any other is the sum of its atoms in the pool.
        self.goals = self._facts.goals
        self._outputs: dict[str, list[str]] = {}
        self.warnings = self.stages.warnings + list(self._names_of_nothing())
        self._shared: SharedProgram | None = None
        self._run(wanted)

    def rows(self, predicate: str) -> Iterator[list[str]]:
        """The arguments of each atom of an output, which is written name/arity."""
        arity = arity_of(predicate)
        return (row for atom in self._atoms(predicate) if len(row := split(atom)[1]) == arity)

    def numbered_pairs(self, predicate: str, first: range, second: range) -> list[tuple[int, int]]:
        """The same for a predicate over two numbers, as their positions in these ranges."""
        pairs = []
        for row in self.rows(predicate):
            try:
                pairs.append((first.index(int(row[0])), second.index(int(row[1]))))
            except ValueError:
                atom = f"{name_of(predicate)}({','.join(row)})"
                raise self.error(predicate, f"{atom} names no fact or action of the task") from None
        return pairs

    def error(self, predicate: str, cause: str) -> EncodingError:
        """Blames the files that derive a predicate."""
        files = self._encodings.files(*self.stages.order)
        return EncodingError(
            cause, ", ".join(f.path for f in files if predicate in f.outline.heads)
        )

    def supply(self, predicate: str, atoms: list[str]) -> None:
        """Stand in for an output, in the later stages."""
        self._outputs[name_of(predicate)] = atoms

    def program(
        self,
        stage: str,
        more: str = "",
        more_inputs: Collection[str] = (),
        options: Sequence[str] = (),
    ) -> Solver:
        solver = Solver(self._encodings.constants, options)
        inputs = sorted(self.stages.inputs(stage).union(more_inputs))
        solver.add_facts({predicate: self._input(predicate) for predicate in inputs}, more)
        solver.ground(self.stages.files(stage))
        return solver

    def complete_partitions(self) -> None:
        """Find them again with the static preconditions and all deletes, if those were left out."""
        if isinstance(self._facts, LeanFacts):
            self._facts = Facts(self.task)
            for predicate in self.stages.shows("partitions"):
                self._outputs.pop(name_of(predicate), None)
            self._keep(self.program("partitions"))

    def _run(self, wanted: Collection[str]) -> None:
        order, constants = self.stages.order, self._encodings.constants
        self._shared = SharedProgram(
            self.stages, constants, self.timings, self._input, solves=not self._takes_shortcuts
        )
        read = set[str]().union(*(self.stages.inputs(s) for s in order if s in SHARED))
        self._shared.load(read.intersection(TASK_PREDICATES))
        for stage in order:
            if stage in ("relevance", "verification") and self._takes_shortcuts:
                if stage == "verification":
                    self._verify_the_split_task(wanted)
                    if len(self.actions) > _LARGE:
                        return_freed_memory()
            elif stage == "verification":
                self._outputs["needs"] = self._shared.verify(lambda: self._atoms("removable/1"))
            elif stage == "reachability":
                # Twice the deepest possible level, as variants may chain on from each one.
                self._shared.run(stage, most_layers=2 * len(self.facts) + 4)
            elif stage in SHARED:
                self._shared.run(stage)
            elif stage not in (*OBSERVING, "mutexes"):
                with self.timings.phase(stage):
                    self._keep(self.program(stage))
                    if stage == "landmarks" and POOL in self.goals and self._add_whole_goals():
                        self._keep(self.program(stage))

    def _verify_the_split_task(self, wanted: Collection[str]) -> None:
        """In a program of its own, once that of the whole task has given its memory back."""
        later = (self.stages.inputs(stage) for stage in self.stages.order if stage not in SHARED)
        with self.timings.phase("reading answers"):
            for predicate in {"removable/1", *wanted}.union(*later):
                self._atoms(predicate)
            self._shared = None
        if removable := {int(fact) for (fact,) in self.rows("removable/1")}:
            with self.timings.phase("splitting"):
                facts = SplitFacts(self.task, removable)
            program = SharedProgram(self.stages, {}, self.timings, facts.atoms)
            program.load(self.stages.inputs("relevance") | self.stages.inputs("verification"))
            facts.forget()
            program.run("relevance")
            needs = program.verify(lambda: self._atoms("removable/1"))
            self._outputs["needs"] = self._atoms("needs/2") + needs

    def _add_whole_goals(self) -> bool:
        dependent = {int(atom) for (atom,) in self.rows("dependent/1")}
        goals = enumerate(self.task.goals)
        self.goals.update((str(n), goal) for n, goal in goals if not dependent.isdisjoint(goal))
        return bool(dependent)

    def _keep(self, solver: Solver) -> None:
        found: dict[str, list[str]] = {}
        for atom in texts(solver.answer()):
            found.setdefault(atom.partition("(")[0], []).append(atom)
        self._outputs |= found

    def _input(self, predicate: str) -> Iterable[str]:
        is_given = predicate in TASK_PREDICATES
        return self._facts.atoms(predicate) if is_given else self._atoms(predicate)

    def _atoms(self, predicate: str) -> list[str]:
        name = name_of(predicate)
        if self._shared and predicate in self._shared.unread:
            new = self._shared.read(predicate)
            self._outputs[name] = self._outputs.get(name, []) + new
        return self._outputs.get(name, [])

    def _names_of_nothing(self) -> Iterator[str]:
        for file in self._encodings.files(*self.stages.order):
            for text, predicate, line in file.outline.spelled:
                if predicate == "name/2" and text not in self._facts.names:
                    yield f'{file.path}:{line}: this task has no fact or action "{text}"'
