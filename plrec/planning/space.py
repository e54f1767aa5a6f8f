"""A whole state space, where it is small."""

from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from plrec.task.states import Condition, State, States


class Space(NamedTuple):
    """All reachable states with the steps between them.

    States are named by their positions, and the initial one is 0.
    """

    states: list[State]
    edges: list[tuple[int, int, int]]  # from, action, to

    def where(self, condition: Condition | None) -> list[int]:
        return [n for n, state in enumerate(self.states) if condition and condition.holds(state)]

    def distances(self, costs: Sequence[float]) -> Callable[[Sequence[int]], list[float]]:
        """Return a function from some target states to each state's least cost of reaching one."""
        incoming: list[list[tuple[int, float]]] = [[] for _ in self.states]
        for source, action, target in self.edges:
            incoming[target].append((source, costs[action]))

        def to(targets: Sequence[int]) -> list[float]:
            found = [inf] * len(self.states)
            pending = [(0.0, target) for target in targets]
            while pending:
                distance, state = heappop(pending)
                if distance < found[state]:
                    found[state] = distance
                    for source, cost in incoming[state]:
                        if found[source] == inf:
                            heappush(pending, (distance + cost, source))
            return found

        return to


def enumerate_space(states: States, most_states: int, most_edges: int) -> Space | None:
    """Return all reachable states, or None if there are more states or edges than allowed."""
    space, positions = Space([states.initial], []), {states.initial: 0}
    for source, state in enumerate(space.states):
        for action in sorted(states.applicable(state)):
            successor = states.successor(state, action)
            target = positions.setdefault(successor, len(positions))
            if target == len(space.states):
                space.states.append(successor)
            space.edges.append((source, action, target))
        if len(space.states) > most_states or len(space.edges) > most_edges:
            return None
    return space
