"""Observations in the order in which they take effect, with the state that they suggest.

Without durations that is the order in which they come. A durative action has a start and an end,
and other actions and timed literals may lie between the two.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from plrec.task.belief import Seen
from plrec.task.footprints import Footprint, footprint_of
from plrec.task.formulas import Atom
from plrec.task.interpreter import Interpreter
from plrec.task.lifted import END, START, Observation
from plrec.task.overlap import end_of
from plrec.task.states import State

# Of what happens at one time, ends come first, then timed literals, and then starts.
_ENDING, _LITERAL, _STARTING = range(3)
_Moment = tuple[float, int, int]


class Step(NamedTuple):
    """One change of the believed state. `number` is that of its observation, from 1.

    A step that `is_passive` is no choice of the agent: it is a timed literal, or the late end of
    an action that has had its step.
    """

    number: int
    observation: Observation
    seen: Seen
    is_passive: bool = False


@dataclass(eq=False)
class _Span:
    """An observation or a timed literal, from its start to its end."""

    number: int
    observation: Observation
    start: _Moment
    end: _Moment
    around: Footprint = field(default_factory=Footprint)  # of all that overlaps it


class Timeline:
    """Follows a sequence of observations, holding each back until it knows what overlaps it."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter, self._task = interpreter, interpreter.task
        self.state: State = interpreter.initial
        self._count = 0
        self._now = 0.0
        self._literals_passed = 0
        self._running: list[_Span] = []
        self._due: list[tuple[_Moment, _Span, int | None]] = []  # a heap, with each span's part
        self._open: list[tuple[int, Observation]] = []  # the ends of actions with no duration

    @property
    def is_waiting(self) -> bool:
        return bool(self._running or self._open)

    def add(self, observation: Observation) -> list[Step]:
        """Take an observation, and return the steps that are settled now."""
        self._count += 1
        if not self._task.lifted.is_temporal:
            return [self._step(self._count, observation)]
        ends = [span.end[0] for span in self._running]
        start = max([self._now, *(ends if observation.time is None else [observation.time])])
        self._pass_time(round(start, 6))
        end = round(self._now + (observation.duration or 0), 6)
        first = (self._now, _STARTING, self._count)
        last = (end, _ENDING, -self._count) if end > self._now else first
        self._begin(_Span(self._count, observation, first, last))
        return list(self._settled())

    def finish(self) -> list[Step]:
        """Let all actions end, and return the steps that were held back."""
        self._pass_time(max([self._now, *(span.end[0] for span in self._running)]))
        self._decide((inf, 0, 0))
        steps = list(self._settled())
        while self._open:
            ready = [end for end in self._open if self._applies(self.state, end[1])]
            steps.append(self._close((ready or self._open)[-1]))
        return steps

    def _pass_time(self, now: float) -> None:
        literals = self._task.timed_literals
        while self._literals_passed < len(literals) and literals[self._literals_passed][0] <= now:
            time, action = literals[self._literals_passed]
            moment = (float(time), _LITERAL, self._literals_passed)
            literal = Observation(self._task.actions[action].name)
            self._begin(_Span(self._count, literal, moment, moment))
            self._literals_passed += 1
        self._now = now

    def _begin(self, span: _Span) -> None:
        self._decide(span.start)
        for other in self._running:
            other.around.include(footprint_of(self._task, span.observation))
            if other.end < span.end:  # else nothing of it happens within this one
                span.around.include(footprint_of(self._task, other.observation))
        if span.start == span.end:
            heappush(self._due, (span.start, span, None))
        else:
            self._running.append(span)

    def _decide(self, now: _Moment) -> None:
        """Place the actions that have ended. One stays a single step wherever that is exact."""
        for span in [span for span in self._running if span.end < now]:
            self._running.remove(span)
            placed = [(span.start, span, START), (span.end, span, END)]
            whole: list[tuple[_Moment, _Span, int | None]] = []
            if not self._is_divided(span.observation.action):
                if not self._interferes(span, END):
                    whole = [(span.start, span, None)]
                elif not self._interferes(span, START):
                    whole = [(span.end, span, None)]
            for entry in whole or placed:
                heappush(self._due, entry)

    def _interferes(self, span: _Span, part: int) -> bool:
        around = span.around
        return bool(around) and around.meets(footprint_of(self._task, span.observation, part))

    def _settled(self) -> Iterator[Step]:
        while self._due and not (self._running and self._running[0].start < self._due[0][0]):
            (_, kind, _), span, part = heappop(self._due)
            number, observation, action = span.number, span.observation, span.observation.action
            if kind == _LITERAL:
                seen = self._step(number, observation).seen
                lapsed = seen._replace(deletes=(), unsets=seen.deletes + seen.unsets)
                yield Step(number, observation, lapsed, is_passive=True)
            elif action and self._is_divided(action):
                end = Observation(end_of(action), duration=observation.duration)
                yield from self._close_before(observation) if part != END else ()
                yield self._step(number, end if part == END else observation)
                self._open += [(number, end)] if part is None else []
            else:
                yield from self._close_before(observation) if part != END else ()
                yield self._step(number, observation, part)._replace(is_passive=part == END)

    def _close_before(self, observation: Observation) -> Iterator[Step]:
        """End the actions whose durations are unknown, unless only overlap lets this one apply."""
        for entry in self._open[::-1]:
            after = self._interpreter.step(self.state, entry[1])[1]
            with_end, without = (self._applies(state, observation) for state in (after, self.state))
            can_end = self._applies(self.state, entry[1])
            if (with_end and (can_end or not without)) or (can_end and not without):
                yield self._close(entry)

    def _close(self, entry: tuple[int, Observation]) -> Step:
        self._open.remove(entry)
        return self._step(*entry)

    def _applies(self, state: State, observation: Observation) -> bool:
        task = self._task
        if observation.action is None:
            return task.shows(observation, state)
        return any(
            task.states.is_applicable(state, a) for a in task.named.get(observation.action, ())
        )

    def _is_divided(self, action: Atom | None) -> bool:
        return action is not None and action[0] in self._task.divided

    def _step(self, number: int, observation: Observation, part: int | None = None) -> Step:
        seen, self.state = self._interpreter.step(
            self.state, observation, part, observation.duration
        )
        return Step(number, observation, seen)


def steps_of(interpreter: Interpreter, observations: Iterable[Observation]) -> list[Step]:
    """Return all steps of a whole sequence of observations."""
    timeline = Timeline(interpreter)
    return [step for one in observations for step in timeline.add(one)] + timeline.finish()
