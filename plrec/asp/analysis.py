"""What the encodings say of a task and its goals, before any observation."""

from collections.abc import Collection, Iterator, Sequence

from plrec.asp.facts import TASK_PREDICATES, Facts
from plrec.asp.library import EncodingFile, Encodings
from plrec.asp.outline import arity_of, name_of
from plrec.asp.solver import Solver
from plrec.asp.stages import OBSERVING, SHARED, Stages
from plrec.asp.terms import split
from plrec.errors import EncodingError
from plrec.task.grounding import GroundTask
from plrec.timings import Timings


class Analysis:
    """Runs the stages that depend on no observation, in order.

    Those up to verification share one program. Each other one gets a program of its own, with the
    facts and the earlier outputs that it reads.
    """

    def __init__(
        self,
        task: GroundTask,
        encodings: Encodings,
        timings: Timings,
        stages: Sequence[str],
        given: Collection[str] = (),
    ) -> None:
        self.task = task
        self.timings = timings
        self.facts = range(len(task.facts))
        self.actions = range(len(task.facts), len(task.facts) + len(task.achievers))
        self.stages = Stages(encodings, stages, given)
        self._encodings = encodings
        self._facts = Facts(task, lean=encodings.is_shipped and not (encodings.variants or given))
        self._shared = Solver(encodings.constants)
        self._unread: set[str] = set()  # the outputs that are still in the shared program alone
        self._outputs: dict[str, list[str]] = {}
        self.warnings = self.stages.warnings + list(self._names_of_nothing())
        with timings.phase("loading facts"):
            read = (self.stages.inputs(stage) for stage in self.stages.order if stage in SHARED)
            self._in_shared = set[str]().union(*read).intersection(TASK_PREDICATES)
            self._shared.add_facts(self._facts.text(self._in_shared))
        for stage in self.stages.order:
            if stage == "verification":
                self._verify()
            elif stage in SHARED:
                self._run_shared(stage)
            elif stage not in (*OBSERVING, "mutexes"):
                with timings.phase(stage):
                    self._keep(self.program(stage))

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
        """Stand in for an output that the encodings leave out."""
        self._outputs[name_of(predicate)] = atoms

    def program(
        self,
        stage: str,
        more: str = "",
        more_inputs: Collection[str] = (),
        options: Sequence[str] = (),
    ) -> Solver:
        solver = Solver(self._encodings.constants, options)
        solver.add_facts(self._text(self.stages.inputs(stage).union(more_inputs)) + more)
        solver.ground(self.stages.files(stage))
        return solver

    def complete_partitions(self) -> None:
        """Find them again with the static preconditions and all deletes, if those were left out."""
        if self._facts.lean:
            self._facts = Facts(self.task, lean=False)
            for predicate in self.stages.shows("partitions"):
                self._unread.discard(predicate)
                self._outputs.pop(name_of(predicate), None)
            self._keep(self.program("partitions"))

    def _keep(self, solver: Solver) -> None:
        found: dict[str, list[str]] = {}
        for atom in map(str, solver.answer()):
            found.setdefault(atom.partition("(")[0], []).append(atom)
        self._outputs |= found

    def _run_shared(self, stage: str) -> None:
        files, names = self._load(stage)
        with self.timings.phase(stage):
            if stage == "reachability":
                # Twice the deepest possible level, as variants may chain on from each one.
                self._shared.ground_layers(files, names, most=2 * len(self.task.facts) + 4)
            else:
                self._shared.ground(files, names, quiet=True)
            if not self._encodings.is_shipped:
                self._shared.answer()
        self._unread |= self.stages.shows(stage)
        self._in_shared |= self.stages.shows(stage)

    def _verify(self) -> None:
        files, names = self._load("verification")
        with self.timings.phase("verification"):
            self._shared.ground(files, names)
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
            if len(losses) < len(self._atoms("removable/1")):
                raise self._shared.error("no answer set for one of the removable candidates")
            self._outputs["needs"] = [
                f"needs({atom},{candidate})" for candidate, lost in losses.items() for atom in lost
            ]
        self._unread |= self.stages.shows("verification") - {"removed/1", "lost/1", "needs/2"}

    def _load(self, stage: str) -> tuple[Sequence[EncodingFile], dict[str, str]]:
        with self.timings.phase("loading facts"):
            if new := self.stages.inputs(stage) - self._in_shared:
                self._shared.add_facts(self._text(new))
            self._in_shared |= new
        return self.stages.files(stage), self.stages.names_apart(stage)

    def _text(self, predicates: Collection[str]) -> str:
        outputs = [
            atom for p in sorted(predicates) if p not in TASK_PREDICATES for atom in self._atoms(p)
        ]
        return self._facts.text(predicates) + ".".join([*outputs, ""])

    def _atoms(self, predicate: str) -> list[str]:
        name = name_of(predicate)
        if predicate in self._unread:
            self._unread.remove(predicate)
            self._outputs[name] = self._outputs.get(name, []) + self._shared.atoms(
                name, arity_of(predicate), are_facts=self._facts.lean
            )
        return self._outputs.get(name, [])

    def _names_of_nothing(self) -> Iterator[str]:
        for file in self._encodings.files(*self.stages.order):
            for text, predicate, line in file.outline.spelled:
                if predicate == "name/2" and text not in self._facts.names:
                    yield f'{file.path}:{line}: this task has no fact or action "{text}"'
