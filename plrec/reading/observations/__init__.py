"""Observations: plans as planners print them, logs, and sets of facts."""

from collections.abc import Iterable

from plrec.reading.observations.lines import LineReader
from plrec.reading.observations.planner_output import plan_in
from plrec.reading.observations.records import json_lines
from plrec.reading.source import Source, from_text
from plrec.task.lifted import Observation, Task
from plrec.warnings import Warnings


def read_observations(source: Source, task: Task, warnings: Warnings) -> list[Observation]:
    reader = LineReader(task, warnings)
    lines = json_lines(source, reader) or list(source.numbered())
    timed = [
        (entry.time, observation)
        for number, line in plan_in(source, lines, reader)
        if (entry := reader.read(source, number, line))
        for observation in entry.observations
    ]
    if task.durative and all(time is not None for time, _ in timed):
        timed.sort(key=lambda pair: pair[0] or 0)  # a temporal plan may list its steps in any order
    return [observation for _, observation in timed]


def read_line(source: Source, reader: LineReader) -> list[Observation]:
    """One line of a stream."""
    lines = json_lines(source, reader) or source.numbered()
    entries = [reader.read(source, number, line) for number, line in lines]
    return [observation for entry in entries if entry for observation in entry.observations]


def as_observations(
    given: Iterable[Observation | str], task: Task, warnings: Warnings, first_line: int = 1
) -> list[Observation]:
    """What the API takes: observations, or text as in an observation file."""
    found: list[Observation] = []
    for one in [given] if isinstance(given, str) else given:
        if isinstance(one, str):
            found += read_observations(
                from_text("observation", one, first_line + len(found)), task, warnings
            )
        elif isinstance(one, Observation):
            found.append(one)
        else:
            raise TypeError(f"expected an Observation or text, not {type(one).__name__}")
    return found
