"""Prepare a task once, then rank its goals under any observations."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from plrec.asp.library import Encodings
from plrec.errors import InputError
from plrec.landmarks.evidence import Progress
from plrec.landmarks.filtering import Sifted
from plrec.methods.prepared import Prepared
from plrec.ranking import RankedGoal, Ranking, Score, Segment
from plrec.reading.numbers import Threshold, read_threshold
from plrec.reading.observations import as_observations, read_cases
from plrec.reading.observations.options import LogOptions
from plrec.reading.source import StrPath
from plrec.reading.streams import open_log
from plrec.settings import Settings
from plrec.task.lifted import Observation, Task
from plrec.timings import Timings
from plrec.warnings import Warnings

if TYPE_CHECKING:
    from plrec.explain.account import Explanation
    from plrec.predict import Prediction, Predictor


class Recognizer:
    """A task and its goals, prepared for one method. Use it from one thread at a time."""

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
        session = self.session(observations)
        return replace(session.ranking(threshold), segments=session.segments())

    def recognize_cases(
        self, log: StrPath, threshold: Threshold = 0, log_options: LogOptions | None = None
    ) -> dict[str | None, Ranking]:
        """Rank each case of a log, in the order in which the cases first appear.

        A log without cases gives one ranking, under the key None.
        """
        warnings = Warnings()
        cases = read_cases(open_log(log), self.prepared.task.lifted, warnings, log_options)
        rankings = {}
        for case in cases:
            ranking = self.recognize(case.observations, threshold)
            told = (*warnings.listed(), *case.warnings, *ranking.warnings)
            rankings[case.name] = replace(ranking, warnings=told)
        return rankings

    def session(self, observations: Iterable[Observation | str] = ()) -> "Session":
        """Start a sequence of observations that can go on."""
        session = Session(self)
        for observation in [observations] if isinstance(observations, str) else observations:
            session.observe(observation)
        return session

    def explain(
        self,
        observations: Iterable[Observation | str],
        goals: Iterable[int] | None = None,
        threshold: Threshold = 0,
    ) -> "Explanation":
        """Return the ranking after each observation, and the landmarks of some goals with their
        evidence.

        By default those are the recognized goals.
        """
        from plrec.explain.account import explain

        chosen = None if goals is None else list(goals)
        for goal in chosen or ():
            self._check_goal(goal)
        parsed = as_observations(observations, self.prepared.task.lifted, Warnings())
        session = self.session()
        rankings = [session.ranking(threshold)]
        for observation in parsed:
            session.observe(observation)
            rankings.append(session.ranking(threshold))
        rankings[-1] = replace(rankings[-1], segments=session.segments())
        if chosen is None:
            chosen = list(rankings[-1].recognized or range(len(self.prepared.atoms)))
        return explain(self.prepared, parsed, rankings, chosen)

    def predict(
        self, observations: Iterable[Observation | str], goal: int | None = None
    ) -> "Prediction":
        """Return a whole plan through the observations for a goal, by default the leading one, and
        the likeliest next actions over all goals.
        """
        self._check_goal(goal)
        parsed = as_observations(observations, self.prepared.task.lifted, Warnings())
        return self._predictor.predict(parsed, self.recognize(parsed), goal)

    @cached_property
    def _predictor(self) -> "Predictor":
        from plrec.predict import Predictor

        return Predictor(self.prepared)

    def _check_goal(self, goal: int | None) -> None:
        if goal is not None and not 0 <= goal < (count := len(self.prepared.atoms)):
            raise InputError(f"there is no goal {goal}: the goals are numbered 0 to {count - 1}")


class Session:
    """One sequence of observations. Get one from `Recognizer.session`."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._prepared = prepared = recognizer.prepared
        self._progress = Progress(prepared.evidence) if prepared.uses_landmarks else None
        self._scorer = prepared.method.start(self._progress)
        self._believed = prepared.interpreter.initial
        self._count = 0
        self._warnings = Warnings()
        self._scores: dict[tuple[int, ...], tuple[Mapping[int, Score], list[str]]] = {}

    def observe(self, observation: Observation | str) -> None:
        """Add an observation, or text as in an observation file. Bad text changes nothing."""
        prepared = self._prepared
        if not isinstance(observation, Observation):
            warnings = deepcopy(self._warnings)
            parsed = as_observations([observation], prepared.task.lifted, warnings, self._count + 1)
            self._warnings = warnings
            for one in parsed:
                self.observe(one)
            return
        self._scores.clear()
        prepared.oddities.check(observation, self._warnings)
        seen, self._believed = prepared.interpreter.step(self._believed, observation)
        if self._progress:
            self._progress.observe(observation, seen)
        self._scorer.observe(observation, seen)
        self._count += 1

    def ranking(self, threshold: Threshold = 0) -> Ranking:
        """Return the ranking after the observations so far."""
        prepared, method = self._prepared, self._prepared.method
        theta = read_threshold(threshold)
        sifted = prepared.filter.sift(self._progress, theta)
        warnings = prepared.warnings + self._warnings.listed() + sifted.warnings

        # The paper's own method also shows h_prl for the goals that its filter drops.
        scored = tuple(sifted.alive if method.always_filters else sifted.filtered)
        if scored not in self._scores:
            with prepared.context.timings.phase("scoring"):
                self._scores[scored] = self._scorer.scores(scored), self._scorer.warnings()
        scores, on_scores = self._scores[scored]
        warnings += on_scores
        unknown = [goal for goal in scored if goal not in scores]
        if unknown:
            listed = ", ".join(map(str, unknown))
            warnings.append(f"unknown, as the search ran out of time or memory: goal {listed}")
        running = {goal: scores[goal] for goal in sifted.filtered if goal in scores}
        recognized = method.select(running, theta)
        if (
            len(recognized) == len(sifted.alive) > 1
            and method.select(running, Fraction(0)) == recognized
        ):
            warnings.append(self._tie())
        return Ranking(
            method=prepared.name,
            threshold=theta,
            goals=tuple(self._ranked(g, sifted, scores.get(g)) for g in range(len(prepared.atoms))),
            filtered=tuple(sifted.filtered),
            recognized=tuple(recognized),
            unknown=tuple(unknown),
            warnings=tuple(warnings),
            notes=tuple(method.notes),
            unlisted=self._scorer.unlisted(_leader(running)) if running else None,
        )

    def segments(self) -> tuple[Segment, ...] | None:
        """Divide the observations so far in hindsight. Only tracking does; others give None."""
        if not self._prepared.method.follows_changes:
            return None
        alive = self._prepared.filter.sift(self._progress, Fraction(1)).alive
        return tuple(self._scorer.segments(_leader(self._scorer.scores(alive))) if alive else ())

    def _tie(self) -> str:
        if not self._count:
            return "all goals tie, as nothing has been observed"
        name = self._prepared.name
        better = {"bayes": "inverse", "tracking": "inverse", "inverse": "rg10"}.get(
            name, "bayes or --method inverse"
        )
        cause = f"nothing observed tells them apart under {name}"
        return f"all goals tie, as {cause}; --method {better} may do better"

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


def _leader(scores: Mapping[int, Score]) -> int:
    return max(scores, key=scores.__getitem__)
