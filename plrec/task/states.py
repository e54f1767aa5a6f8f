"""Real states: what is applicable, what follows, and whether a condition holds."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from plrec.task.actions import Action, Rule

State = int  # a bit for each fact that can change, derived ones too


class Condition(NamedTuple):
    true: int
    false: int

    def holds(self, state: State) -> bool:
        return state & self.true == self.true and not state & self.false

    def unmet(self, state: State) -> int:
        """Count the literals that do not hold in a state."""
        return (self.true & ~state | self.false & state).bit_count()


class Change(NamedTuple):
    add: int
    delete: int
    conditional: list[tuple[int, int, int, int]]  # true, false, add, delete


class States:
    """The real states of a task, as sets of bits.

    Actions are named by their positions. `fluents` are the facts of the bits, in order.
    """

    def __init__(
        self, init: Collection[int], actions: Sequence[Action], rules: Sequence[Rule]
    ) -> None:
        self._init = init
        self._actions = actions
        changed = {f for a in actions for e in a.all_effects() for f in e.add + e.delete}
        self.fluents = sorted(changed.union(rule.head for rule in rules))
        self._positions = {fact: position for position, fact in enumerate(self.fluents)}
        self._derived = self.mask(rule.head for rule in rules)
        self.strata = stratify(rules)
        # For each stratum, each rule as the masks of its true and false facts and of its head.
        self.rules = [
            [
                (*body, self.mask([rule.head]))
                for rule in stratum
                if (body := self.condition(rule.pre, rule.forbidden))
            ]
            for stratum in self.strata
        ]
        self.initial = self.closed(self.mask(init))

    def mask(self, facts: Iterable[int]) -> int:
        """Return the bits of those facts that can change."""
        mask = 0
        for fact in facts:
            if fact in self._positions:
                mask |= 1 << self._positions[fact]
        return mask

    def facts(self, state: State) -> Iterator[int]:
        """Return the true ones among the facts that can change."""
        while state:
            lowest = state & -state
            yield self.fluents[lowest.bit_length() - 1]
            state ^= lowest

    def condition(self, true: Collection[int], false: Collection[int] = ()) -> Condition | None:
        """Return the condition that some facts are true and others false, or None if it holds in no
        state.
        """
        fixed = [(fact, True) for fact in true] + [(fact, False) for fact in false]
        if any(f not in self._positions and (f in self._init) != value for f, value in fixed):
            return None
        condition = Condition(self.mask(true), self.mask(false))
        return None if condition.true & condition.false else condition

    def derived(self, state: State) -> State:
        return state & self._derived

    def closed(self, state: State) -> State:
        """Return a state with exactly the derived facts that follow from the others."""
        state &= ~self._derived
        for rules in self.rules:
            before = None
            while state != before:
                before = state
                for true, false, head in rules:
                    if state & true == true and not state & false:
                        state |= head
        return state

    def is_applicable(self, state: State, action: int) -> bool:
        return (condition := self.preconditions[action]) is not None and condition.holds(state)

    def applicable(self, state: State) -> list[int]:
        triggers, always, by_trigger = self._index
        found = [a for true, false, a in always if state & true == true and not state & false]
        pending = state & triggers
        while pending:
            lowest = pending & -pending
            pending ^= lowest
            for true, false, action in by_trigger[lowest]:
                if state & true == true and not state & false:
                    found.append(action)
        return found

    def successor(self, state: State, action: int) -> State:
        """Return the state after an action, whether or not the action is applicable."""
        add, delete, conditional = self.changes[action]
        for true, false, adds, deletes in conditional:
            if state & true == true and not state & false:
                add |= adds
                delete |= deletes
        state = state & ~delete | add
        return self.closed(state) if self._derived else state

    @cached_property
    def preconditions(self) -> list[Condition | None]:
        return [self.condition(action.pre, action.forbidden) for action in self._actions]

    @cached_property
    def changes(self) -> list[Change]:
        return [
            Change(
                self.mask(action.add),
                self.mask(action.delete),
                [
                    (*condition, self.mask(effect.add), self.mask(effect.delete))
                    for effect in action.effects
                    if (condition := self.condition(effect.pre, effect.forbidden))
                ],
            )
            for action in self._actions
        ]

    @cached_property
    def _index(
        self,
    ) -> tuple[int, list[tuple[int, int, int]], dict[int, list[tuple[int, int, int]]]]:
        """Index each action by its least common precondition, so that it is tested only where that
        holds.
        """
        uses = Counter(fact for action in self._actions for fact in action.pre)
        by_trigger = defaultdict(list)
        for number, condition in enumerate(self.preconditions):
            if condition:
                changing = [fact for fact in self._actions[number].pre if fact in self._positions]
                trigger = self.mask(sorted(changing, key=uses.__getitem__)[:1])
                by_trigger[trigger].append((*condition, number))
        return sum(by_trigger), by_trigger.pop(0, []), dict(by_trigger)


def stratify(rules: Sequence[Rule]) -> list[list[Rule]]:
    """Sort rules into strata, so that a rule comes after all those for the facts that it negates.

    There must be no negative cycle.
    """
    level = dict.fromkeys((rule.head for rule in rules), 0)
    changed = True
    while changed:
        changed = False
        for rule in rules:
            needed = [level.get(fact, 0) for fact in rule.pre]
            needed += [level[fact] + 1 for fact in rule.forbidden if fact in level]
            if max(needed, default=0) > level[rule.head]:
                level[rule.head], changed = max(needed), True
    strata: list[list[Rule]] = [[] for _ in range(max(level.values(), default=-1) + 1)]
    for rule in rules:
        strata[level[rule.head]].append(rule)
    return strata
