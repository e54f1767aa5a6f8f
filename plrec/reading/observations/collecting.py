"""Events to cases: divided by their case, put in order of time, and with each action once."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import groupby
from math import inf, isnan, nan

from plrec import limits
from plrec.errors import InputError, UnsupportedError
from plrec.reading.goals import goal_named
from plrec.reading.observations.case import Case
from plrec.reading.observations.clock import UNUSED, TaskClock
from plrec.reading.observations.events import Event
from plrec.reading.observations.lifecycle import Attempt, Attempts, Status
from plrec.reading.observations.options import LogOptions
from plrec.reading.observations.times import Kind, in_seconds, past_midnight
from plrec.task.lifted import Observation, Task
from plrec.warnings import Warnings


class _Events:
    """The events of one case as they stand in the file, with a column for each field."""

    def __init__(self) -> None:
        self.observations: list[Observation] = []
        self.lines = array("q")
        self.statuses = bytearray()
        self.day_first, self.month_first = array("d"), array("d")
        self.durations = array("d")  # only for a task with time
        self.kinds: set[Kind] = set()
        self.goals: list[int | None] = []
        self.last_goal: int | None = None
        self.person = ""


class CaseCollector:
    """Takes all events of a log, and then gives its cases in the order in which they appear."""

    def __init__(self, file: str, task: Task, warnings: Warnings, options: LogOptions) -> None:
        self._file, self._task, self._warnings = file, task, warnings
        self._clock = TaskClock(task, options)
        self._is_clock_unused = False
        self._cases: dict[str | None, _Events] = {}
        self._goals: dict[str, int | None] = {"": None}
        self._count = 0
        self._latest: str | None = None
        self._first_unnamed: int | None = None  # the line of an event that names no case
        self._repeats_names = False
        # For each order of day and month, the first line that cannot be read so.
        self._not_day_first: int | None = None
        self._not_month_first: int | None = None

    def add(self, event: Event) -> None:
        name = self._case_of(event)
        if (events := self._cases.get(name)) is None:
            events = self._cases[name] = _Events()
        if event.goal not in self._goals:
            self._goals[event.goal] = goal_of(event, self._file, self._task, self._warnings)
        if (goal := self._goals[event.goal]) is not None:
            events.last_goal = goal
        events.person = events.person or event.person
        day_first = month_first = nan
        if event.time:
            day_first, month_first, kind = event.time
            events.kinds.add(kind)
            if isnan(day_first):
                self._not_day_first = self._not_day_first or event.line
            if isnan(month_first):
                self._not_month_first = self._not_month_first or event.line
        for observation in event.observations:
            events.observations.append(observation)
            events.lines.append(event.line)
            events.statuses.append(event.status)
            events.day_first.append(day_first)
            events.month_first.append(month_first)
            events.goals.append(goal)
            if self._task.is_temporal:
                events.durations.append(event.duration)
        self._count += 1
        if self._count > limits.LOG_EVENTS:
            cause = f"the log is past the limit of {limits.LOG_EVENTS:,} events; divide it by cases"
            raise UnsupportedError(cause, self._file, event.line)

    def cases(self) -> list[Case]:
        if self._not_day_first and self._not_month_first:
            cause = f"this date has the month first, but that in line {self._not_month_first}"
            raise InputError(f"{cause} has the day first", self._file, self._not_day_first)
        if self._first_unnamed is not None:
            if self._repeats_names or "" in self._cases or None in self._cases:
                raise InputError("this event names no case", self._file, self._first_unnamed)
            text = "an event that names no case is taken to be of the case above it"
            self._warnings.add("of cases", f"{self._file}:{self._first_unnamed}: {text}")
        alike: dict[str, str] = {}
        for name in filter(None, self._cases):
            if (other := alike.setdefault(name.casefold(), name)) != name:
                text = f"'{other}' and '{name}' are two cases, as their letter case differs"
                self._warnings.add("of cases", f"{self._file}: {text}")
        cases = [self._case(name, self._cases.pop(name)) for name in list(self._cases)]
        if self._is_clock_unused:
            self._warnings.add("of times", f"{self._file}: {UNUSED}")
        return cases or [Case(None)]

    def _case_of(self, event: Event) -> str | None:
        """Return the name of an event's case.

        A spreadsheet with merged cells gives it only in the first row.
        """
        if event.case:
            self._repeats_names = self._repeats_names or event.case in self._cases
            if None in self._cases:
                self._first_unnamed = self._first_unnamed or next(iter(self._cases[None].lines), 1)
            self._latest = event.case
        elif event.case is not None or self._latest is not None:
            self._first_unnamed = self._first_unnamed or event.line
            return self._latest or ""
        return event.case

    def _case(self, name: str | None, events: _Events) -> Case:
        warnings = Warnings()
        order, times = self._in_order(events, warnings)
        observations = events.observations
        if any(events.statuses):
            tried = (
                Attempt(observations[n], n, times[n], Status(events.statuses[n])) for n in order
            )
            order = []
            for attempt in _paired(tried):
                if counts(attempt, self._file, events.lines[attempt.event], self._task, warnings):
                    order.append(attempt.event)
                    observations[attempt.event] = attempt.observation
                    if events.durations and not isnan(attempt.duration):
                        events.durations[attempt.event] = attempt.duration
        if events.durations and events.kinds:
            clock, kind = copy(self._clock), min(events.kinds)
            self._is_clock_unused = self._is_clock_unused or clock.is_unused_for(kind)
            for n in order:
                observations[n] = clock.stamped(
                    observations[n], times[n], events.durations[n], kind
                )
        goals = [events.goals[n] for n in order]
        stated = [(g, next(run)) for g, run in groupby(order, events.goals.__getitem__)]
        stated = [(goal, first) for goal, first in stated if goal is not None]
        if changes := [first for goal, first in stated if goal != stated[0][0]]:
            text = "the goal changes here, and the last one is taken as the true goal"
            warnings.add("of goals", f"{self._file}:{events.lines[changes[0]]}: {text}")
        return Case(
            name,
            stated[-1][0] if stated else events.last_goal,
            events.person or None,
            tuple(warnings.listed()),
            self._file,
            [observations[n] for n in order],
            array("q", [events.lines[n] for n in order]),
            array("d", [times[n] for n in order]),
            goals,
        )

    def _in_order(self, events: _Events, warnings: Warnings) -> tuple[list[int], Sequence[float]]:
        """Return the positions of the events in order of time, and the times in the
        file's order."""
        times: Sequence[float] = events.month_first if self._not_day_first else events.day_first
        positions = list(range(len(times)))

        def warn(position: int, text: str) -> None:
            warnings.add("of times", f"{self._file}:{events.lines[position]}: {text}")

        if not events.kinds or not times:
            return positions, times
        timed = [n for n in positions if not isnan(times[n])]
        if Kind.CLOCK in events.kinds and len(events.kinds) > 1:
            warn(0, "only some times have a date, so the events keep the file's order")
            return positions, times
        known = in_seconds([times[n] for n in timed])
        if events.kinds == {Kind.CLOCK} and known and (moved := past_midnight(known)):
            warn(0, "the times have no date, and are taken to run past midnight")
            known = moved
        if events.kinds >= {Kind.LOCAL, Kind.ZONED}:
            warn(0, "only some times have an offset, and the others are taken as UTC")
        order = _sorted(len(times), timed, known)
        if not (self._not_day_first or self._not_month_first) and times != events.month_first:
            other = _sorted(len(times), timed, in_seconds([events.month_first[n] for n in timed]))
            if other != order:
                line = next(events.lines[n] for n in timed if times[n] != events.month_first[n])
                cause = "day and month cannot be told apart, and the order of events depends on it"
                raise InputError(f"{cause}; give --date-order dmy or mdy", self._file, line)
        if len(timed) < len(times) and order != positions:
            untimed = next(n for n in positions if isnan(times[n]))
            warn(untimed, "this event has no time, and stays after the one above it")
        seconds = dict(zip(timed, known, strict=True))
        return order, [seconds.get(n, nan) for n in positions]


def goal_of(event: Event, file: str, task: Task, warnings: Warnings) -> int | None:
    """Return the candidate that an event's goal cell names. Any other label gives a warning."""
    if event.goal.lower() in ("", "nan", "null", "none"):
        return None
    if (goal := goal_named(event.goal, task)) is None:
        cause = f"the goal '{event.goal}' is not among the candidates"
        advice = f"give its atoms, or its number from 0 to {len(task.goals) - 1}"
        if task.goals:
            warnings.add(
                "of goals that are no candidates", f"{file}:{event.line}: {cause}; {advice}"
            )
    return goal


def counts(attempt: Attempt, file: str, line: int, task: Task, warnings: Warnings) -> bool:
    """Tell whether an attempt is an observation. One that failed is set aside, with a warning."""
    action = attempt.observation.action
    if attempt.status is Status.FAILED:
        text = f"{file}:{line}: {attempt.observation} failed or was aborted, and is set aside"
        warnings.add("that failed", text)
    elif action and not task.operators_for(action):
        cause = f"'{action[0]}' has no arguments, neither at its start nor at its end"
        raise InputError(cause, file, line)
    return attempt.status is not Status.FAILED


def _paired(events: Iterable[Attempt]) -> Iterator[Attempt]:
    attempts = Attempts(patience=inf)
    for event in events:
        yield from attempts.add(event)
    yield from attempts.rest()


def _sorted(count: int, timed: Sequence[int], times: Sequence[float]) -> list[int]:
    """Sort by time. An event without one has that of the event above it."""
    known, keys = dict(zip(timed, times, strict=True)), [-inf]
    for position in range(count):
        keys.append(known.get(position, keys[-1]))
    return sorted(range(count), key=keys[1:].__getitem__)
