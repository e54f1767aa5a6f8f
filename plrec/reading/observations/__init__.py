"""Observations: plans as planners print them, and logs as people keep them.

    file -> records -> events -> cases
            formats/   events.py  collecting.py

Every format gives records, which are rows of named cells. `columns.py`, `arguments.py`,
`lines.py` and `times.py` say what the cells mean, in the same way for all formats.
"""

from collections.abc import Callable, Iterable, Sequence
from math import nan
from typing import Any

from plrec.errors import InputError, unknown
from plrec.reading.observations.case import Case
from plrec.reading.observations.options import LogOptions
from plrec.reading.observations.records import Record
from plrec.reading.source import Source, from_text
from plrec.task.lifted import Observation, Task
from plrec.warnings import Warnings

# It passes the records of a log through, and may show how many there have been.
Progress = Callable[[Iterable[Record]], Iterable[Record]]

_CASES_NAMED = 5


def read_cases(
    source: Source,
    task: Task,
    warnings: Warnings,
    options: LogOptions | None = None,
    progress: Progress = iter,
) -> list[Case]:
    """Read a log. One that has no cases gives a single case without a name."""
    options = options or LogOptions()
    if not (options.columns() or options.time_unit or options.time_origin) and (
        plan := _plain_plan(source, task)
    ):
        return [plan]
    # These take a tenth of a short run to import.
    from plrec.reading.observations.collecting import CaseCollector
    from plrec.reading.observations.events import EventReader
    from plrec.reading.observations.formats import records_of

    reader = EventReader(source.name, task, options, warnings)
    collector = CaseCollector(source.name, task, warnings, options)
    for record in progress(records_of(source, reader.lines, options)):
        if event := reader.read(record):
            collector.add(event)
    for text in reader.closing_warnings():
        warnings.add(text, text)
    return collector.cases()


def _plain_plan(source: Source, task: Task) -> Case | None:
    """Read a file in which every line is an action of the task, written as (stack a b)."""
    observations, lines = [], []
    for number, line in source.numbered():
        if text := line.strip().lower():
            if text[0] + text[-1] != "()" or not task.has_action(tuple(text[1:-1].split())):
                return None
            observations.append(Observation(tuple(text[1:-1].split())))
            lines.append(number)
    times, goals = [nan] * len(lines), [None] * len(lines)
    plan = Case(None, None, None, (), source.name, observations, lines, times, goals)
    return None if source.streamed else plan


def one_case(cases: Sequence[Case], name: str | None, file: str, option: str = "--case") -> Case:
    """Pick the case of that name, or the only one."""
    names = [case.name for case in cases if case.name is not None]
    listed = ", ".join(names[:_CASES_NAMED]) + ", ..." * bool(names[_CASES_NAMED:])
    if name is None:
        if cases[1:]:
            cause = f"the log has {len(cases):,} cases ({listed}); choose one with {option}"
            raise InputError(cause, file)
        return cases[0]
    if name not in names:
        known = f"there are: {listed}" if names else "the log has no cases"
        raise InputError(f"{unknown('case', name, names)} ({known})", file)
    return cases[names.index(name)]


def as_observations(
    given: Iterable[Observation | str], task: Task, warnings: Warnings, first_line: int = 1
) -> list[Observation]:
    """Read what the API takes: observations, or text as in an observation file."""
    found: list[Observation] = []
    for one in [given] if isinstance(given, str) else given:
        if hasattr(one, "actual_parameters"):
            one = _as_text(one, task)
        if isinstance(one, str):
            source = from_text("observation", one, first_line + len(found))
            cases = read_cases(source, task, warnings)
            case = one_case(cases, None, source.name, "load_problem, or use recognize_cases")
            for text in case.warnings:
                warnings.add("of the log", text)
            found += case.observations
        elif isinstance(one, Observation):
            found.append(one)
        else:
            raise TypeError(f"expected an Observation or text, not {type(one).__name__}")
    return found


def _as_text(instance: Any, task: Task) -> str:
    """Spell an action instance of unified-planning in the names that its task has here."""
    ours = {theirs: name for name, theirs in task.spellings.items()}
    words = [instance.action.name, *map(str, instance.actual_parameters)]
    return f"({' '.join(map(ours.get, words, words))})"
