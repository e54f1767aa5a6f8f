"""What the encodings say of a task and its goals, before any observation."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import permutations

from plrec.asp.facts import TASK_PREDICATES, Facts
from plrec.asp.lean import LeanFacts
from plrec.asp.library import EncodingFile, Encodings
from plrec.asp.mutexes import MAXIMAL, mutex_groups
from plrec.asp.outline import arity_of, name_of
from plrec.asp.shared import SharedProgram
from plrec.asp.solver import Solver
from plrec.asp.stages import OBSERVING, SHARED, Stages
from plrec.errors import EncodingError, UnsupportedError
from plrec.symbols import split, texts
from plrec.task.grounding import GroundTask
from plrec.timings import Timings


class Analysis:
    """Runs the stages that depend on no observation, in order.

    Those up to verification share one program. Each other one gets a separate program, with the
    facts and the earlier outputs that it reads. `lean` facts go only to stages that are not edited.
    """

    def __init__(
        self,
        task: GroundTask,
        encodings: Encodings,
        timings: Timings,
        stages: Sequence[str],
        given: Collection[str] = (),
        lean: LeanFacts | None = None,
        shortcuts: Sequence[EncodingFile] = (),
    ) -> None:
        self.task = task
        self.timings = timings
        self.facts = range(len(task.facts))
        self.actions = range(len(task.facts), len(task.facts) + len(task.achievers))
        self.stages = Stages(encodings, stages, given, shortcuts)
        self._encodings = encodings
        # Twice the deepest possible level, as variants may chain on from each one.
        self._most_layers = 2 * len(self.facts) + 4
        self._all_facts = Facts(task)
        self._facts = lean or self._all_facts
        self.goals = self._facts.goals  # by the terms under which the encodings get them
        self._outputs: dict[str, list[str]] = {}
        self.warnings = self.stages.warnings + list(self._names_of_nothing())
        self._shared = SharedProgram(
            self.stages, encodings.constants, timings, self._input, solves=not lean
        )
        read = (self.stages.inputs(stage) for stage in self.stages.order if stage in SHARED)
        self._shared.load(set[str]().union(*read).intersection(TASK_PREDICATES))
        for stage in self.stages.order:
            self._run(stage)

    def rows(self, predicate: str) -> Iterator[list[str]]:
        """Return the arguments of each atom of an output predicate, which is written name/arity."""
        arity = arity_of(predicate)
        return (row for atom in self._atoms(predicate) if len(row := split(atom)[1]) == arity)

    def numbered_pairs(self, predicate: str, first: range, second: range) -> list[tuple[int, int]]:
        """Return the atoms of a predicate over two numbers, as positions in these two ranges."""
        pairs = []
        for row in self.rows(predicate):
            try:
                pairs.append((first.index(int(row[0])), second.index(int(row[1]))))
            except ValueError:
                atom = f"{name_of(predicate)}({','.join(row)})"
                raise self.error(predicate, f"{atom} names no fact or action of the task") from None
        return pairs

    def error(self, predicate: str, cause: str) -> EncodingError:
        """Return an error that names the files in which a predicate is derived."""
        files = self._encodings.files(*self.stages.order)
        return EncodingError(
            cause, ", ".join(f.path for f in files if predicate in f.outline.heads)
        )

    def supply(self, predicate: str, atoms: list[str]) -> None:
        """Give later stages these atoms in place of the predicate's own output."""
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
        is_edited = any(file.stage in self.stages.edited for file in self.stages.files(stage))
        facts = self._all_facts if is_edited else self._facts
        solver.add_facts({predicate: self._input(predicate, facts) for predicate in inputs}, more)
        if stage == "earliest":
            solver.ground_layers(self.stages.files(stage), {}, self._most_layers)
        else:
            solver.ground(self.stages.files(stage))
        return solver

    def run_again(self, *stages: str) -> None:
        """Run some stages that have programs of their own, after an input was supplied anew."""
        for stage in stages:
            for predicate in self.stages.shows(stage):
                self._outputs.pop(name_of(predicate), None)
            self._run(stage)

    def complete_partitions(self) -> None:
        """Make the partitions whole before they are listed. Lean facts show only a part."""

    def _run(self, stage: str) -> None:
        if stage == "verification":
            self.supply("needs/2", self._shared.verify(lambda: self._atoms("removable/1")))
        elif stage == "reachability":
            self._shared.run(stage, self._most_layers)
        elif stage in SHARED:
            self._shared.run(stage)
        elif stage == "mutexes":
            with self.timings.phase(stage):
                self._run_mutexes()
        elif stage not in OBSERVING:  # those are solved for each observation
            with self.timings.phase(stage):
                self._run_alone(stage)
        if "refused/1" in self.stages.shows(stage) and (reasons := self._atoms("refused/1")):
            cause = reasons[0].removeprefix("refused(").removesuffix(")").strip('"')
            raise UnsupportedError(cause, self.task.lifted.problem_file)

    def _run_mutexes(self) -> None:
        groups = mutex_groups(self.program("mutexes", options=MAXIMAL), self.facts)
        members = (f"mutex_group({n},{fact})" for n, group in enumerate(groups) for fact in group)
        self.supply("mutex_group/2", list(members))
        if any("mutex/2" in self.stages.inputs(stage) for stage in self.stages.order):
            pairs = {pair for group in groups for pair in permutations(group, 2)}
            self.supply("mutex/2", [f"mutex({first},{second})" for first, second in sorted(pairs)])

    def _run_alone(self, stage: str) -> None:
        found: dict[str, list[str]] = {}
        solver = self.program(stage)
        if stage == "earliest":
            solver.answer()  # layers show nothing, but an edit may have left no answer or several
            atoms = [a for predicate in self.stages.shows(stage) for a in solver.atoms(predicate)]
        else:
            atoms = texts(solver.answer())
        for atom in atoms:
            found.setdefault(atom.partition("(")[0], []).append(atom)
        self._outputs |= found

    def _input(self, predicate: str, facts: Facts | None = None) -> Iterable[str]:
        is_given = predicate in TASK_PREDICATES
        return (facts or self._facts).atoms(predicate) if is_given else self._atoms(predicate)

    def _atoms(self, predicate: str) -> list[str]:
        name = name_of(predicate)
        if predicate in self._shared.unread:
            new = self._shared.read(predicate)
            self._outputs[name] = self._outputs.get(name, []) + new
        return self._outputs.get(name, [])

    def _names_of_nothing(self) -> Iterator[str]:
        for file in self._encodings.files(*self.stages.order):
            for text, predicate, line in file.outline.strings:
                if predicate == "name/2" and text not in self._all_facts.names:
                    yield f'{file.path}:{line}: this task has no fact or action "{text}"'
