"""Prepare a task once, then rank its goals under any observations."""

from collections.abc import Iterable, Mapping

from plrec.asp.library import Encodings
from plrec.landmarks.evidence import Progress
from plrec.landmarks.filtering import Sifted
from plrec.methods.prepared import Prepared
from plrec.ranking import RankedGoal, Ranking, Score
from plrec.reading.numbers import Threshold, read_threshold
from plrec.reading.observations import read_observations
from plrec.reading.source import from_text
from plrec.settings import Settings
from plrec.task.lifted import Observation, Task
from plrec.timings import Timings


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
        timings: Timings | None = None,
    ) -> None:
        self.prepared = Prepared(
            task,
            method,
            prefilter,
            encodings or Encodings(),
            settings or Settings(),
            timings or Timings(),
        )

    def recognize(
        self, observations: Iterable[Observation | str], threshold: Threshold = 0
    ) -> Ranking:
        """Rank the goals under these observations, whatever was ranked before."""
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
        self._prepared = prepared = recognizer.prepared
        self._progress = Progress(prepared.evidence) if prepared.uses_landmarks else None
        self._scorer = prepared.method.start(self._progress)
        self._believed = prepared.interpreter.initial
        self._count = 0
        self._first_misfit: list[str] = []
        self._scores: dict[tuple[int, ...], Mapping[int, Score]] = {}

    def observe(self, observation: Observation | str) -> None:
        """Add an observation, or text as in an observation file. Bad text changes nothing."""
        observations = [observation]
        if isinstance(observation, str):
            source = from_text("observation", observation, self._count + 1)
            misfits: list[str] = []
            observations = list(read_observations(source, self._prepared.task.lifted, misfits))
            self._first_misfit = (self._first_misfit + misfits)[:1]
        self._scores.clear()
        for parsed in observations:
            if not isinstance(parsed, Observation):
                raise TypeError(f"expected an Observation or text, not {type(parsed).__name__}")
            seen, self._believed = self._prepared.interpreter.step(self._believed, parsed)
            if self._progress:
                self._progress.observe(parsed, seen)
            self._scorer.observe(parsed, seen)
            self._count += 1

    def ranking(self, threshold: Threshold = 0) -> Ranking:
        """The ranking after the observations so far."""
        prepared, method = self._prepared, self._prepared.method
        theta = read_threshold(threshold)
        sifted = prepared.filter.sift(self._progress, theta)
        warnings = prepared.warnings + self._first_misfit + sifted.warnings

        # The paper's own method also shows h_prl for the goals that its filter drops.
        scored = tuple(sifted.alive if method.always_filters else sifted.filtered)
        if scored not in self._scores:
            with prepared.context.timings.phase("scoring"):
                self._scores[scored] = self._scorer.scores(scored)
        scores = self._scores[scored]
        unknown = [goal for goal in scored if goal not in scores]
        if unknown:
            listed = ", ".join(map(str, unknown))
            warnings.append(f"unknown, as the search ran out of time or memory: goal {listed}")
        running = {goal: scores[goal] for goal in sifted.filtered if goal in scores}
        return Ranking(
            method=prepared.name,
            threshold=theta,
            goals=tuple(self._ranked(g, sifted, scores.get(g)) for g in range(len(prepared.atoms))),
            filtered=tuple(sifted.filtered),
            recognized=tuple(method.select(running, theta)),
            unknown=tuple(unknown),
            warnings=tuple(warnings),
        )

    def _ranked(self, goal: int, sifted: Sifted, score: Score | None) -> RankedGoal:
        atoms = self._prepared.atoms[goal]
        if not self._progress or goal in sifted.discarded:
            return RankedGoal(atoms=atoms, score=score, discarded=sifted.discarded.get(goal))
        return RankedGoal(
            atoms=atoms,
            landmarks=len(self._progress.graphs[goal].nodes),
            achieved=len(self._progress.achieved[goal]),
            percentage=sifted.percentages[goal],
            score=score,
        )
