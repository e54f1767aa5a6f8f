"""One case of a log."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import NamedTuple

from plrec.task.lifted import Observation


class Step(NamedTuple):
    """An observation with its line, and with its time in seconds if the log gives one."""

    observation: Observation
    line: int
    time: float | None
    goal: int | None


@dataclass(frozen=True)
class Case:
    """One agent's observations, in order. `name` is None in a log that has no cases.

    `true_goal` is a position among the task's goals, or None.
    """

    name: str | None
    true_goal: int | None = None
    person: str | None = None
    warnings: tuple[str, ...] = ()
    # A large log fits into memory because these are columns, and observations are shared.
    _file: str = field(default="", repr=False)
    _observations: Sequence[Observation] = field(default=(), repr=False)
    _lines: Sequence[int] = field(default=(), repr=False)
    _times: Sequence[float] = field(default=(), repr=False)
    _goals: Sequence[int | None] = field(default=(), repr=False)

    @property
    def observations(self) -> tuple[Observation, ...]:
        return tuple(
            [
                Observation(
                    one.action,
                    one.facts,
                    one.false_facts,
                    f"{self._file}:{line}",
                    one.comparisons,
                    one.time,
                    one.duration,
                )
                for one, line in zip(self._observations, self._lines, strict=True)
            ]
        )

    @property
    def length(self) -> int:
        return len(self._observations)

    @property
    def step_goals(self) -> tuple[int | None, ...]:
        """Return each observation's true goal, or nothing if the goal never changes."""
        return tuple(self._goals) if len(set(self._goals) - {None}) > 1 else ()

    def steps(self) -> Iterator[Step]:
        times = (None if isnan(time) else time for time in self._times)
        return map(Step, self._observations, self._lines, times, self._goals)
