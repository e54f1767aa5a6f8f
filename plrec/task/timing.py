"""When each achiever needs and gives its facts, in whole ticks after its start."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from plrec import limits
from plrec.errors import UnsupportedError
from plrec.task.formulas import Atom, Formula
from plrec.task.grounding import GroundTask
from plrec.task.lifted import DURING, END, START, Operator
from plrec.task.numbers import is_static, value_or_none
from plrec.task.overlap import is_running
from plrec.task.relaxation import Achiever

_FINEST_FOR_DURATIONS = 1000  # ticks in a unit of time; finer durations are rounded


class AchieverTimes(NamedTuple):
    """All is rounded so that nothing looks later than it can be."""

    needs: list[tuple[int, int, int]]  # a fact, from when and until when
    gives: list[tuple[int, int]]  # a fact, and how soon
    takes: list[tuple[int, int]]  # a fact that it deletes, and how late


class Timing:
    """The times of a temporal task. `scale` is the number of ticks in a unit of its time."""

    def __init__(self, task: GroundTask) -> None:
        self._task = task
        self._bounds = {
            number: self._duration_bounds(operator, task.actions[number].name)
            for operator, numbers in task.instances
            if operator.parts
            for number in numbers
        }
        stated = [time for time, _ in task.timed_literals]
        durations = [bound for pair in self._bounds.values() for bound in pair if bound]
        least = _scale_for(stated, limits.TICKS)
        self.scale = max(least, _scale_for(durations, _FINEST_FOR_DURATIONS))
        largest = max([*stated, *durations], default=0)
        # The times of a plan add up, so leave them room where a coarser scale will do.
        while self.scale > least and largest * self.scale > limits.TICKS // 1000:
            self.scale //= 10
        self.check(largest)

    def check(self, time: Fraction | float) -> None:
        if time * self.scale >= limits.TICKS:
            raise self.past_limit(f"the time {float(time):g}")

    def past_limit(self, what: str) -> UnsupportedError:
        cause = f"{what} is past the limit of {limits.TICKS // self.scale:,} for this task"
        advice = "count time in larger units, or give it with fewer digits"
        return UnsupportedError(f"{cause}; {advice}", self._task.lifted.problem_file)

    def ticks(self, time: Fraction | float) -> int:
        return floor(Fraction(str(time)) * self.scale)

    def of_achievers(self) -> Iterator[AchieverTimes]:
        for achiever in self._task.achievers:
            if achiever.action is not None and achiever.action in self._bounds:
                yield self._of_durative(achiever, achiever.action)
            else:
                needs = [(fact, 0, 0) for fact in achiever.pre]
                yield AchieverTimes(needs, *([(f, 0) for f in facts] for facts in achiever[2:]))

    def _of_durative(self, achiever: Achiever, action: int) -> AchieverTimes:
        task, (shortest, longest) = self._task, self._bounds[action]
        least, most = self.ticks(shortest), None if longest is None else ceil(longest * self.scale)
        name = task.actions[action].name
        start, during, end = (task.readings(name, part) for part in (START, DURING, END))
        needs = []
        for fact in achiever.pre:
            if all(fact in part.pre for part in start):
                needs.append((fact, 0, least * all(fact in part.pre for part in during)))
            if least == most and all(fact in part.pre for part in end):
                needs.append((fact, least, least))
        early = [effect for part in start for effect in part.all_effects()]
        deleted = {fact for effect in early for fact in effect.delete}
        added = {fact for effect in early for fact in effect.add}
        added.update(other for fact, other in task.complements.items() if fact in deleted)
        if task.numeric:
            terms = (update.function for effect in early for update in effect.updates)
            added.update(fact for term in terms for fact in task.numeric.reading.get(term, ()))
        is_divided = name[0] in task.divided

        def offset(fact: int) -> int:
            is_early = not is_running(task.facts[fact]) if is_divided else fact in added
            return 0 if is_early else least

        takes = [(f, 0 if f in deleted or is_divided else most) for f in achiever.delete]
        return AchieverTimes(
            needs,
            [(fact, offset(fact)) for fact in achiever.add],
            [(fact, latest) for fact, latest in takes if latest is not None],
        )

    def _duration_bounds(self, operator: Operator, name: Atom) -> tuple[Fraction, Fraction | None]:
        """Return the least and the greatest duration. One that depends on numbers may be any."""
        task, binding = self._task.lifted, dict(zip(operator.parameters, name[1:], strict=True))

        def bound(expression: Formula | None) -> Fraction | None:
            if not (expression and is_static(expression, task.changing_functions)):
                return None
            return value_or_none(expression, binding, task.function_values)

        least, most = map(bound, operator.duration)
        return max(least or Fraction(0), Fraction(0)), most


def _scale_for(times: list[Fraction], finest: int) -> int:
    """Return the least power of ten that makes all times whole, or else the finest."""
    scale, denominators = 1, {time.denominator for time in times}
    while scale < finest and any(scale % denominator for denominator in denominators):
        scale *= 10
    return scale
