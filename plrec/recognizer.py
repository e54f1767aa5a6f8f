"""Prepare a task once, then rank its goals under any observations."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property

from plrec.asp.library import Encodings
from plrec.errors import InputError
from plrec.landmarks.evidence import Evidence, Progress
from plrec.landmarks.graphs import Landmarks
from plrec.methods import method_class
from plrec.methods.base import Context, within
from plrec.ranking import RankedGoal, Ranking, Score
from plrec.reading.numbers import Threshold, read_threshold
from plrec.reading.observations import read_observations
from plrec.reading.source import from_text
from plrec.settings import Settings
from plrec.task.grounding import GroundTask
from plrec.task.lifted import Observation, Task, spell
from plrec.timings import Timings

NOISY = "the observations contradict every goal, so they are taken as noisy and discard none"


class Recognizer:
    """A task and its goals, prepared for one method. Not for use from several threads at once."""

    def __init__(
        self,
        task: Task,
        method: str = "prl",
        *,
        prefilter: bool = False,
        encodings: Encodings | None = None,
        settings: Settings | None = None,
        _timings: Timings | None = None,
    ) -> None:
        kind = method_class(method)
        encodings, settings = encodings or Encodings(), settings or Settings()
        if settings.priors is not None and len(settings.priors) != len(task.goals):
            raise InputError(f"{len(settings.priors)} priors for {len(task.goals)} distinct goals")
        timings = _timings or Timings()
        with timings.phase("grounding"):
            ground = GroundTask(task, settings.max_actions)
        self._task = task
        self._name = method
        self._filters = prefilter or kind.always_filters
        self._atoms = [tuple(map(spell, goal)) for goal in task.goals]
        self._unreachable = {
            goal: f"{spell(ground.facts[missing[0]])} is unreachable, even with deletes ignored"
            for goal, atoms in enumerate(ground.goals)
            if (missing := [atom for atom in atoms if atom not in ground.reachable])
        }
        self._warnings = list(encodings.warnings)
        self._context = Context(ground, encodings, settings, timings)
        self._uses_landmarks = self._filters or kind.uses_landmarks
        if self._uses_landmarks:
            self._warnings += [
                f"goal {goal} has no landmarks, and counts as complete"
                for goal, graph in enumerate(self._evidence.landmarks.graphs)
                if not (graph.nodes and graph.of_atom)
            ]
        with timings.phase(f"preparing {method}"):
            self._method = kind(self._context)

    @cached_property
    def _evidence(self) -> Evidence:
        task, encodings, _, timings = self._context
        return Evidence(Landmarks(task, encodings, timings))

    def recognize(
        self, observations: Iterable[Observation | str], threshold: Threshold = 0
    ) -> Ranking:
        return self.session(observations).ranking(threshold)

    def session(self, observations: Iterable[Observation | str] = ()) -> "Session":
        """Start a sequence of observations that can go on."""
        session = Session(self)
        for observation in [observations] if isinstance(observations, str) else observations:
            session.observe(observation)
        return session


class Session:
    """One sequence of observations. Get one from `Recognizer.session`."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._recognizer = recognizer
        self._progress = Progress(recognizer._evidence) if recognizer._uses_landmarks else None
        self._scorer = recognizer._method.start(self._progress)
        self._count = 0
        self._first_misfit: list[str] = []
        self._scores: dict[tuple[int, ...], Mapping[int, Score]] = {}

    def observe(self, observation: Observation | str) -> None:
        """Add an observation, or text as in an observation file. Bad text changes nothing."""
        observations = [observation]
        if isinstance(observation, str):
            source = from_text("observation", observation, self._count + 1)
            misfits: list[str] = []
            observations = list(read_observations(source, self._recognizer._task, misfits))
            self._first_misfit = (self._first_misfit + misfits)[:1]
        self._scores.clear()
        for parsed in observations:
            if not isinstance(parsed, Observation):
                raise TypeError(f"expected an Observation or text, not {type(parsed).__name__}")
            if self._progress:
                self._progress.observe(parsed)
            self._scorer.observe(parsed)
            self._count += 1

    def ranking(self, threshold: Threshold = 0) -> Ranking:
        """The ranking after the observations so far."""
        recognizer, progress, method = self._recognizer, self._progress, self._recognizer._method
        theta = read_threshold(threshold)
        warnings = recognizer._warnings + self._first_misfit
        discarded = self._discarded(warnings)
        alive = [goal for goal in range(len(recognizer._atoms)) if goal not in discarded]
        percentages: dict[int, Fraction] = {}
        if progress:
            percentages = {g: progress.graphs[g].percentage(progress.achieved[g]) for g in alive}
        filtered = within(percentages, theta) if recognizer._filters else alive

        # The paper's own method also shows h_prl for the goals that its filter drops.
        scored = tuple(alive if method.always_filters else filtered)
        if scored not in self._scores:
            with recognizer._context.timings.phase("scoring"):
                self._scores[scored] = self._scorer.scores(scored)
        scores = self._scores[scored]
        unknown = [goal for goal in scored if goal not in scores]
        if unknown:
            listed = ", ".join(map(str, unknown))
            warnings.append(f"unknown, as the search ran out of time or memory: goal {listed}")

        def ranked(goal: int, atoms: tuple[str, ...]) -> RankedGoal:
            if not progress or goal in discarded:
                return RankedGoal(
                    atoms=atoms, score=scores.get(goal), discarded=discarded.get(goal)
                )
            return RankedGoal(
                atoms=atoms,
                landmarks=len(progress.graphs[goal].nodes),
                achieved=len(progress.achieved[goal]),
                percentage=percentages[goal],
                score=scores.get(goal),
            )

        return Ranking(
            method=recognizer._name,
            threshold=theta,
            goals=tuple(ranked(goal, atoms) for goal, atoms in enumerate(recognizer._atoms)),
            filtered=tuple(filtered),
            recognized=tuple(method.select({g: scores[g] for g in filtered if g in scores}, theta)),
            unknown=tuple(unknown),
            warnings=tuple(warnings),
        )

    def _discarded(self, warnings: list[str]) -> dict[int, str]:
        goals = len(self._recognizer._atoms)
        discarded = self._recognizer._unreachable
        if self._progress and self._recognizer._filters:
            discarded = self._progress.discarded | discarded
            with_contradicted = self._progress.contradicted | discarded
            if len(with_contradicted) < goals:
                discarded = with_contradicted
            elif len(discarded) < goals:
                warnings.append(NOISY)
        if len(discarded) == goals:
            warnings.append("every goal is discarded")
        return discarded
