"""From the times of a log to the times of its task."""

from dataclasses import replace
from math import isnan

from plrec.errors import InputError
from plrec.reading.observations.options import LogOptions
from plrec.reading.observations.times import Kind, in_seconds, read_moment
from plrec.task.lifted import Observation, Task

_EPOCH = 1e9  # a number from here on is a date, and does not count from the task's start
UNUSED = (
    "the task has deadlines, but the times of this log are not held against them; "
    "--time-unit says how long one unit of the task's time is"
)


class TaskClock:
    """Maps the times of one case. `origin` is the second of the log at which the task starts."""

    def __init__(self, task: Task, options: LogOptions) -> None:
        self._task = task
        self._unit = self._origin = None
        if options.time_unit is not None:
            text = options.time_unit.strip()
            unit = read_moment(text) or read_moment(f"1{text}")
            if not (unit and unit.kind == Kind.NUMBER and unit.day_first > 0):
                raise InputError(
                    f"--time-unit is a length such as 1s, 30s, 1min or 1h, not '{text}'"
                )
            self._unit = unit.day_first
        if options.time_origin is not None:
            origin = read_moment(options.time_origin, options.date_order)
            if not origin or self._unit is None:
                cause = "needs --time-unit" if origin else f"'{options.time_origin}' is no time"
                raise InputError(f"--time-origin {cause}")
            seconds = origin.month_first if isnan(origin.day_first) else origin.day_first
            (self._origin,) = in_seconds([seconds])

    def is_unused_for(self, kind: Kind) -> bool:
        """Tell whether times of this kind are lost on a task that has deadlines."""
        operators = self._task.operators_and_rules()
        is_lost = kind != Kind.PLAN and self._unit is None
        return is_lost and any(operator.happens_at is not None for operator in operators)

    def stamped(self, one: Observation, time: float, duration: float, kind: Kind) -> Observation:
        """Give an observation its time and duration in the task's units. NaN is unknown."""
        unit = 1.0 if kind == Kind.PLAN else self._unit
        if not self._task.is_temporal or isnan(time) or unit is None:
            return one
        if self._origin is None and kind != Kind.PLAN:
            self._origin = 0.0 if kind == Kind.NUMBER and time < _EPOCH else time
        start = max(time - (0 if kind == Kind.PLAN else self._origin or 0), 0) / unit
        length = None if isnan(duration) else max(duration, 0) / unit
        # The bare numbers of a plan's steps may only count them, so they imply no overlap.
        if length is None and kind != Kind.PLAN and one.action:
            length = self._task.fixed_duration(one.action)
        return replace(one, time=round(start, 6), duration=length and round(length, 9))
