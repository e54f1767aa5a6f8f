"""What an observation shows, given the state that those before it suggest."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from plrec.task.actions import Action, Facts
from plrec.task.belief import Seen
from plrec.task.formulas import Compound, Formula, complement
from plrec.task.grounding import UNKNOWN, GroundTask
from plrec.task.lifted import END, Observation
from plrec.task.numbers import is_static
from plrec.task.overlap import is_end
from plrec.task.remembering import remembered
from plrec.task.shared import Shared
from plrec.task.states import State


class Interpreter(Shared):
    """Reads observations against one task."""

    def __init__(self, task: GroundTask) -> None:
        self.task = task
        # In STRIPS an observation means the same in every state, so none is kept.
        self.initial: State = 0 if task.is_strips else task.states.initial
        self.step = remembered(self._step)

    def _step(
        self,
        state: State,
        observation: Observation,
        part: int | None = None,
        duration: float | None = None,
    ) -> tuple[Seen, State]:
        """Return what an observation shows, and the state that is believed after it.

        `part` takes only the START or the END of a durative action, and `duration` is how long
        that was seen to take.
        """
        task = self.task
        if observation.action is None:
            true, false = task.known(observation.facts), task.known(observation.false_facts)
            sensed = true + task.known(map(complement, observation.false_facts))
            seen = Seen(sensed=sensed, unsets=false)
            if task.is_strips:
                return seen, state
            after = self._changed(self._assuming(state, observation.comparisons), true, false)
        elif task.is_strips:
            return self._sure(task.readings(observation.action, part)), state
        else:
            ending = part == END or is_end(observation.action)
            readings = task.readings(observation.action, part)
            readings = [_lasting(action, duration, ending, task) for action in readings]
            seen, after = self._believed(state, readings, assume=not ending)
        if not (task.rules or task.numeric):
            return seen, after
        states = task.states
        new, gone = (states.derived(a & ~b) for a, b in ((after, state), (state, after)))
        # A comparison that was required holds no longer, if the believed values say so.
        gone |= states.mask(self._comparisons(seen.requires + seen.sensed)) & ~after
        return seen._replace(
            adds=_facts([*seen.adds, *states.facts(new)]),
            unsets=_facts([*seen.unsets, *states.facts(gone)]),
        ), after

    def _sure(self, readings: Sequence[Action]) -> Seen:
        """Return what all operators of the action's name have in common, whatever the state."""
        if len(readings) == 1 and self.task.is_strips and not self.task.complements:
            (only,) = readings  # the usual case, and a quick one
            added = _facts(only.add)
            return Seen(_facts(only.pre), added, _facts(only.delete), may_add=added)
        adds = [[*a.add, *a.passing, *self._complements(a.delete)] for a in readings]
        deletes = [[*a.delete, *self._complements(a.add)] for a in readings]
        may_add = [fact for added in adds for fact in added]
        for effect in (effect for action in readings for effect in action.effects):
            may_add += [*effect.add, *effect.passing, *self._complements(effect.delete)]
        return Seen(
            requires=_common(action.pre for action in readings),
            adds=_common(adds),
            deletes=_common(deletes),
            may_add=_facts(may_add),
        )

    def _believed(
        self, state: State, readings: Sequence[Action], assume: bool
    ) -> tuple[Seen, State]:
        states, sure = self.task.states, self._sure(readings)

        def holds(true: Facts, false: Facts) -> bool:
            return (condition := states.condition(true, false)) is not None and condition.holds(
                state
            )

        readings = [
            action for action in readings if holds(action.pre, action.forbidden)
        ] or readings
        # The action happened, so its precondition held, whatever was missed before it.
        true, false = _common(a.pre for a in readings), _common(a.forbidden for a in readings)
        if assume and not holds(true, false):
            state = self._changed(state, true, false)
        fired = [[a, *(e for e in a.effects if holds(e.pre, e.forbidden))] for a in readings]
        added, deleted, passed, conditions = (
            _common([fact for part in parts for fact in getattr(part, field)] for parts in fired)
            for field in ("add", "delete", "passing", "pre")
        )
        deleted = _facts(set(deleted).difference(added))
        seen = sure._replace(
            adds=_facts([*added, *passed, *self._complements(deleted)]),
            deletes=_facts(set(sure.deletes).difference(added)),
            sensed=_facts(set(conditions).difference(sure.requires)),
            unsets=_facts({*deleted, *self._complements(added)}.difference(sure.deletes)),
        )
        after = states.with_values(state, states.results(state, readings[0]))
        return seen, self._changed(after, added, deleted)

    def _changed(self, state: State, true: Facts, false: Facts) -> State:
        states, compared = self.task.states, self._comparisons(true)
        state = self._assuming(state, compared.values())
        plain = [fact for fact in true if fact not in compared]
        return states.closed(state & ~states.mask(false) | states.mask(plain))

    def _assuming(self, state: State, comparisons: Iterable[Formula]) -> State:
        """Correct the believed values, as far as some comparisons that were seen settle them."""
        states = self.task.states
        for comparison in comparisons:
            if states.numeric:
                changes = states.numeric.assuming(states.values(state), comparison)
                state = states.with_values(state, changes)
        return state

    def _comparisons(self, facts: Facts) -> dict[int, Formula]:
        known = self.task.numeric.comparisons if self.task.numeric else {}
        return {fact: known[fact] for fact in facts if fact in known}

    def _complements(self, facts: Iterable[int]) -> list[int]:
        complements = self.task.complements
        return [complements[fact] for fact in facts if fact in complements]


def _lasting(action: Action, duration: float | None, ending: bool, task: GroundTask) -> Action:
    """Give an action the duration that was seen, unless the domain says it more exactly."""
    if duration is None or not action.duration:
        return action
    # By its end, the numbers that gave the duration may have changed.
    is_known = not ending or is_static(action.duration, task.lifted.changing_functions)
    if action.has_fixed_duration and is_known:
        return action
    return action._replace(duration=Compound(str(Fraction(str(duration)))))


def _facts(numbers: Iterable[int]) -> Facts:
    return tuple(sorted(set(numbers) - {UNKNOWN}))


def _common(groups: Iterable[Iterable[int]]) -> Facts:
    return _facts(set.intersection(*map(set, groups)))
