"""What an observation shows, given the state that those before it suggest."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from plrec.task.actions import Action, Facts
from plrec.task.formulas import complement
from plrec.task.grounding import UNKNOWN, GroundTask
from plrec.task.lifted import Observation
from plrec.task.remembering import remembered
from plrec.task.states import State

_STATES_REMEMBERED = 10_000


class Seen(NamedTuple):
    """What one observation shows. Each field is the ASP predicate of the same name.

    Observations have gaps, so the believed state can be wrong. `requires` and `deletes` never rest
    on it, and so may rule a goal out.
    """

    requires: Facts = ()
    adds: Facts = ()
    deletes: Facts = ()
    may_add: Facts = ()
    sensed: Facts = ()
    unsets: Facts = ()


def facts_after(true: frozenset[int], seen: Seen) -> frozenset[int]:
    """Return what is believed true after an observation, as `Belief.true` has it."""
    return true.union(seen.requires, seen.adds, seen.sensed).difference(seen.deletes, seen.unsets)


class Belief:
    """What is believed of each fact after some observations, which may have gaps.

    It takes a function for the facts that cannot hold together with a given one, if that is known.
    """

    def __init__(self, task: GroundTask, mutex: Callable[[int], Iterable[int]] | None = None):
        self.true = set(task.init)
        self.seen_true: set[int] = set()  # at any time
        self.unused: set[int] = set()  # added, and not required since
        self.undone: set[int] = set()  # deleted, and not seen true since
        self.has_gaps = False  # whether a step needed something that was not believed
        self.loops = 0  # the steps that came back to a state since the last gap
        self._mutex = mutex
        self._state_hash = 0
        self._visited = {0}

    def update(self, seen: Seen) -> None:
        made_true, made_false = seen.adds + seen.sensed, seen.deletes + seen.unsets
        if not self.true.issuperset(seen.requires):
            self.has_gaps = True
            self._visited.clear()
            self._make_true(seen.requires)
        self._make_true(made_true)
        self._flip(self.true.intersection(made_false))
        self.seen_true.update(seen.requires, made_true)
        self.undone.difference_update(seen.requires, made_true)
        self.undone.update(made_false)
        self.unused.difference_update(seen.requires)
        self.unused.update(made_true)
        # Facts that are seen again are no step, and so no loop.
        self.loops += self._state_hash in self._visited and bool(seen.adds or seen.deletes)
        if len(self._visited) > _STATES_REMEMBERED:
            self._visited.clear()
        self._visited.add(self._state_hash)

    def holds(self, atoms: Iterable[int]) -> bool:
        return self.true.issuperset(atoms)

    def completed(self, task: GroundTask) -> set[int]:
        """Return the goals that hold now, and did not at first."""
        goals = enumerate(task.goals)
        return {n for n, atoms in goals if self.holds(atoms) and not task.init.issuperset(atoms)}

    def count_standing(self, atoms: Iterable[int]) -> int:
        """Count the atoms that were made true and then left alone."""
        return len(self.unused.intersection(atoms) - self.undone)

    def count_undone(self, atoms: Iterable[int]) -> int:
        return len(self.undone.intersection(atoms))

    def _make_true(self, facts: Facts) -> None:
        if new := set(facts) - self.true:
            rivals = self.true.intersection(chain(*map(self._mutex, new))) if self._mutex else ()
            self._flip(new.union(rivals))
            if self._mutex:
                self._flip(set(facts) - self.true)

    def _flip(self, facts: set[int]) -> None:
        self.true ^= facts
        for fact in facts:
            self._state_hash ^= hash((fact,))


class Interpreter:
    """Reads observations against one task."""

    def __init__(self, task: GroundTask) -> None:
        self._task = task
        # In STRIPS an observation means the same in every state, so none is kept.
        self.initial: State = 0 if task.is_strips else task.states.initial
        self.step = remembered(self._step)

    def follow(self, observations: Iterable[Observation]) -> list[Seen]:
        state, found = self.initial, []
        for observation in observations:
            seen, state = self.step(state, observation)
            found.append(seen)
        return found

    def _step(self, state: State, observation: Observation) -> tuple[Seen, State]:
        """Return what the observation shows, and the state that is believed after it."""
        task = self._task
        if observation.action is None:
            true, false = task.known(observation.facts), task.known(observation.false_facts)
            sensed = true + task.known(map(complement, observation.false_facts))
            seen = Seen(sensed=sensed, unsets=false)
            after = state if task.is_strips else self._changed(state, true, false)
        elif task.is_strips:
            return self._sure(task.readings(observation.action)), state
        else:
            seen, after = self._believed(state, task.readings(observation.action))
        if not task.rules:
            return seen, after
        new, gone = (task.states.derived(a & ~b) for a, b in ((after, state), (state, after)))
        return seen._replace(
            adds=_facts([*seen.adds, *task.states.facts(new)]),
            unsets=_facts([*seen.unsets, *task.states.facts(gone)]),
        ), after

    def _sure(self, readings: Sequence[Action]) -> Seen:
        """Return what all operators of the action's name have in common, whatever the state."""
        if len(readings) == 1 and self._task.is_strips and not self._task.complements:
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

    def _believed(self, state: State, readings: Sequence[Action]) -> tuple[Seen, State]:
        states, sure = self._task.states, self._sure(readings)

        def holds(true: Facts, false: Facts) -> bool:
            return (condition := states.condition(true, false)) is not None and condition.holds(
                state
            )

        readings = [
            action for action in readings if holds(action.pre, action.forbidden)
        ] or readings
        # The action happened, so its precondition held, whatever was missed before it.
        true, false = _common(a.pre for a in readings), _common(a.forbidden for a in readings)
        if not holds(true, false):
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
        return seen, self._changed(state, added, deleted)

    def _changed(self, state: State, true: Facts, false: Facts) -> State:
        states = self._task.states
        return states.closed(state & ~states.mask(false) | states.mask(true))

    def _complements(self, facts: Iterable[int]) -> list[int]:
        complements = self._task.complements
        return [complements[fact] for fact in facts if fact in complements]


def _facts(numbers: Iterable[int]) -> Facts:
    return tuple(sorted(set(numbers) - {UNKNOWN}))


def _common(groups: Iterable[Iterable[int]]) -> Facts:
    return _facts(set.intersection(*map(set, groups)))
