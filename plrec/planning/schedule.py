"""Times for the steps of a plan: each as early as those that it depends on allow."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import ceil, inf
from typing import NamedTuple

from plrec.task.footprints import Footprint, footprint_of
from plrec.task.formulas import Atom
from plrec.task.grounding import GroundTask
from plrec.task.lifted import DURING, END, START, Observation
from plrec.task.numbers import value_or_none
from plrec.task.overlap import is_end, start_of
from plrec.task.states import State

_APART = Fraction(2, 100)  # between steps that depend on each other; validators ask for 1/100
_ROUNDS = 50


class _Event(NamedTuple):
    """A whole action, or the start or the end of one that is divided."""

    name: Atom
    duration: Fraction | None  # of the action that starts here
    busy: Fraction  # how long it keeps the events that depend on it waiting
    footprint: Footprint
    start: int | None = None  # for an end, the position of its start


def with_ends(task: GroundTask, plan: Sequence[int]) -> list[int]:
    """Return a plan with the ends of the actions that it leaves running, as far as those apply."""
    states, ended = task.states, list(plan)
    state = reduce(states.successor, plan, states.initial)
    while ends := [a for a in sorted(states.applicable(state)) if is_end(task.actions[a].name)]:
        ended.append(ends[0])
        state = states.successor(state, ends[0])
    return ended


def schedule(task: GroundTask, plan: Sequence[int]) -> list[Observation] | None:
    """Return a plan's actions with times and durations, or None if no times fit its order."""
    if (events := _events(task, plan)) is None:
        return None
    gaps = [
        (first, second, earlier.busy + _APART)
        for second, later in enumerate(events)
        for first, earlier in enumerate(events[:second])
        if earlier.footprint.meets(later.footprint) and later.start != first
    ]
    for end, event in enumerate(events):
        if event.start is not None:
            length = events[event.start].duration or Fraction(0)
            gaps += [(event.start, end, length), (end, event.start, -length)]
    times = [Fraction(0)] * len(events)
    for _ in range(len(events) + _ROUNDS):
        before = times.copy()
        for first, second, gap in gaps:
            times[second] = max(times[second], times[first] + gap)
        fitting = [_first_fit(task, *pair) for pair in zip(events, times, strict=True)]
        times = [time for time in fitting if time is not None]
        if len(times) < len(events):
            return None
        if times == before:
            return [
                Observation(
                    e.name,
                    time=float(t),
                    duration=None if e.duration is None else float(e.duration),
                )
                for t, e in sorted(zip(times, events, strict=True), key=lambda pair: pair[0])
                if e.start is None
            ]
    return None


def _events(task: GroundTask, plan: Sequence[int]) -> list[_Event] | None:
    """Follow a plan. Return None if it leaves an action running, or breaks what one needs."""
    states, state = task.states, task.states.initial
    literals = {action for _, action in task.timed_literals}
    events, running = list[_Event](), dict[Atom, int]()
    for action in plan:
        name = task.actions[action].name
        if is_end(name):
            footprint = footprint_of(task, Observation(start_of(name)), END)
            events.append(_Event(name, None, Fraction(0), footprint, running.pop(start_of(name))))
        elif action not in literals:
            length, is_divided = _duration(task, state, name), name[0] in task.divided
            if name in running or (length is None and task.lifted.operators_for(name)[0].parts):
                return None
            if is_divided:
                running[name] = len(events)
            footprint = footprint_of(task, Observation(name), START if is_divided else None)
            busy = Fraction(0) if is_divided else length or Fraction(0)
            events.append(_Event(name, length, busy, footprint))
        state = states.successor(state, action)
        for during in (task.readings(name, DURING)[0] for name in running):
            if not ((kept := states.condition(during.pre, during.forbidden)) and kept.holds(state)):
                return None
    return None if running else events


def _duration(task: GroundTask, state: State, name: Atom) -> Fraction | None:
    """Return an action's duration in a state, to six digits. It is None if there is none."""
    operator = task.lifted.operators_for(name)[0]
    if not operator.parts:
        return None
    binding = dict(zip(operator.parameters, name[1:], strict=True))
    values = {**task.lifted.function_values, **task.states.values(state)}
    bound = operator.duration.most or operator.duration.least
    length = value_or_none(bound, binding, values) if bound else Fraction(1)
    return None if length is None else Fraction(ceil(length * 10**6), 10**6)


def _first_fit(task: GroundTask, event: _Event, time: Fraction) -> Fraction | None:
    """Return the first time from this one at which the timed facts hold that an event needs."""
    readings = task.readings(event.name)[0]
    for fact in readings.pre:
        changes = [
            (at, fact in task.actions[action].add)
            for at, action in task.timed_literals
            if fact in task.actions[action].add + task.actions[action].delete
        ]
        opens = [Fraction(0)] * (fact in task.init) + [at + _APART for at, adds in changes if adds]
        if not (changes and opens):
            continue
        for start in (max(opening, time) for opening in opens):
            opened = max(opening for opening in opens if opening <= start)
            shuts = min((at for at, adds in changes if not adds and at >= opened), default=inf)
            if start + (event.duration or 0) + _APART <= shuts:
                time = start
                break
        else:
            return None
    return time
