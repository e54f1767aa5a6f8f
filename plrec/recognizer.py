"""Prepare a task once, then rank its goals under any observations."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from plrec.asp.library import Encodings
from plrec.errors import InputError
from plrec.methods.prepared import Prepared
from plrec.ranking import Ranking
from plrec.reading.numbers import Threshold
from plrec.reading.observations import as_observations, read_cases
from plrec.reading.observations.options import LogOptions
from plrec.reading.source import StrPath
from plrec.reading.streams import open_log
from plrec.session import Session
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

    def session(self, observations: Iterable[Observation | str] = ()) -> Session:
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
