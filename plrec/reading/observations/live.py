"""A log that arrives line by line, as `watch` reads it."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from math import inf, isnan, nan

from plrec.errors import InputError
from plrec.reading.observations.clock import UNUSED, TaskClock
from plrec.reading.observations.collecting import counts, goal_of
from plrec.reading.observations.events import Event, EventReader
from plrec.reading.observations.formats import JSON_START
from plrec.reading.observations.formats.json_text import json_records
from plrec.reading.observations.formats.tables import Table, as_table
from plrec.reading.observations.lifecycle import Attempt, Attempts, Status
from plrec.reading.observations.options import LogOptions
from plrec.reading.observations.records import Record
from plrec.reading.observations.times import Kind, in_seconds
from plrec.reading.source import from_text
from plrec.task.lifted import Observation, Task
from plrec.warnings import Warnings

PATIENCE = 16  # later events of its case for which a started action waits for its end


class LiveLog:
    """Reads lines into events. A line that raises an error changes nothing."""

    def __init__(self, file: str, task: Task, options: LogOptions) -> None:
        self.warnings = Warnings()
        self._file, self._task, self._options = file, task, options
        self._reader = EventReader(file, task, options, self.warnings)
        self._clock = TaskClock(task, options)
        self._table: Table | None = None
        self._has_events = False

    def events(self, number: int, line: str) -> list[Event]:
        records = list(self._records(number, from_text(self._file, line).text.rstrip("\n")))
        events = list(filter(None, map(self._reader.read, records)))
        if any(event.case == "" for event in events):
            raise InputError("this event names no case", self._file, number)
        self._has_events = self._has_events or bool(events)
        return events

    def new_case(self) -> "LiveCase":
        return LiveCase(self._file, self._task, copy(self._clock))

    def closing_warnings(self) -> Iterator[str]:
        return self._reader.closing_warnings()

    def _records(self, number: int, line: str) -> Iterator[Record]:
        lines = self._reader.lines
        if JSON_START.match(line):
            source = from_text(self._file, line, number)
            yield from json_records(source, iter([line]), lines, self._options)
            return
        if not self._has_events and not lines.is_action(line.lower()):
            is_row = self._table and self._table.has_action_in(line)
            table = as_table(self._file, (number, line), self._task, self._options)
            if table and not is_row:
                self._table = table
                return
        if self._table:
            yield from self._table.records([(number, line)])
        else:
            yield Record(number, None, (line,))


@dataclass
class LiveCase:
    """Turns the events of one case into observations, in the order in which they arrive."""

    file: str
    task: Task
    clock: TaskClock
    true_goal: int | None = None
    warnings: Warnings = field(default_factory=Warnings)
    _attempts: Attempts = field(default_factory=lambda: Attempts(PATIENCE))
    _goal: str = ""
    _kind: Kind | None = None  # of its times
    _time: tuple[float, float] = (-inf, -inf)

    def add(self, event: Event) -> list[Observation]:
        """Give the observations that are settled by this event."""
        if event.goal and event.goal != self._goal:
            self._goal = event.goal
            self.true_goal = goal_of(event, self.file, self.task, self.warnings)
        if event.time:
            # It is out of order only if it is so under every reading of its date.
            if not any(now >= last for now, last in zip(event.time, self._time, strict=False)):
                text = "this event is older than the one before it, but is taken as it comes"
                self.warnings.add("out of order", f"{self.file}:{event.line}: {text}")
            if self._kind is None and self.clock.is_unused_for(event.time.kind):
                self.warnings.add("of times", f"{self.file}:{event.line}: {UNUSED}")
            self._time, self._kind = event.time[:2], event.time.kind
        known = [reading for reading in (event.time or ())[:2] if not isnan(reading)]
        time = in_seconds(known[:1])[0] if known else nan
        attempts = (
            Attempt(one, event.line, time, event.status, duration=event.duration)
            for one in event.observations
        )
        return self._counted([done for one in attempts for done in self._attempts.add(one)])

    def close(self) -> list[Observation]:
        """Give the actions that have started and not ended."""
        return self._counted(list(self._attempts.rest()))

    def _counted(self, attempts: list[Attempt]) -> list[Observation]:
        counted = []
        for attempt in attempts:
            origin = f"{self.file}:{attempt.event}"
            if attempt.status is Status.FAILED and attempt.is_overdue:
                text = f"{origin}: {attempt.observation} failed, but had been counted by then"
                self.warnings.add("that failed late", text)
                continue
            try:
                if counts(attempt, self.file, attempt.event, self.task, self.warnings):
                    one, kind = (
                        replace(attempt.observation, origin=origin),
                        self._kind or Kind.NUMBER,
                    )
                    counted.append(self.clock.stamped(one, attempt.time, attempt.duration, kind))
            except InputError as error:
                self.warnings.add("without arguments", f"{error}; it is skipped")
        return counted
