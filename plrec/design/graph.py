"""The graph of all optimal plans for some goals."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from heapq import heappop, heappush
from math import inf

from plrec.errors import UnsupportedError
from plrec.task.dependencies import goal_dependencies
from plrec.task.formulas import Atom
from plrec.task.grounding import GroundTask
from plrec.task.states import State, States
from plrec.timings import Timings


class PlanGraph:
    """The states and steps of all optimal plans for all goals.

    States are numbered from 0, the initial one. Each step is on a cheapest path to a target.
    """

    def __init__(
        self, task: GroundTask, costs: Sequence[int], max_states: int, timings: Timings
    ) -> None:
        self.costs: dict[int, int] = {}  # of the goals that have plans
        self.targets: dict[int, list[int]] = {}
        kept = goal_dependencies(task).actions
        states = States(task.init, [task.actions[action] for action in kept], task.rules)
        depth, parents, targets = self._search(
            task, states, [costs[a] for a in kept], max_states, timings
        )

        numbers = {states.initial: 0}
        self.steps: list[tuple[int, Atom, int]] = []
        for goal, goal_states in targets.items():
            self.targets[goal] = [numbers.setdefault(state, len(numbers)) for state in goal_states]
        pending = list(numbers)
        for state in pending:
            for parent, action in parents[state]:
                if parent not in numbers:
                    numbers[parent] = len(numbers)
                    pending.append(parent)
                self.steps.append(
                    (numbers[parent], task.actions[kept[action]].name, numbers[state])
                )
        self.depths = [depth[state] for state in numbers]

    def trail(self, removed: Collection[Atom]) -> dict[int, tuple[Atom, int] | None]:
        """Return the states that are left, nearest first, each with the step and state
        before it."""
        forward = defaultdict(list)
        for source, name, target in self.steps:
            if name not in removed:
                forward[source].append((name, target))
        trail: dict[int, tuple[Atom, int] | None] = {0: None}
        pending = [0]
        for state in pending:
            for name, onward in forward[state]:
                if onward not in trail:
                    trail[onward] = name, state
                    pending.append(onward)
        return trail

    def _search(
        self, task: GroundTask, states: States, costs: list[int], max_states: int, timings: Timings
    ) -> tuple[dict[State, int], dict[State, list[tuple[State, int]]], dict[int, list[State]]]:
        """Search cheapest first until every goal is reached.

        Each state keeps all its best parents.
        """
        waiting = {
            goal: condition
            for goal, atoms in enumerate(task.goals)
            if task.reachable.issuperset(atoms)
            and (condition := states.condition(*task.goal_literals(goal)))
        }
        depth, targets = {states.initial: 0}, defaultdict(list)
        parents: dict[State, list[tuple[State, int]]] = {states.initial: []}
        layers, pending = {0: [states.initial]}, [0]
        while pending and waiting:
            cost = heappop(pending)
            timings.detail = f"{len(depth):,} states, up to cost {cost}"
            for state in layers[cost]:  # it grows by free actions
                if depth[state] < cost:
                    continue
                for goal, (true, false) in waiting.items():
                    if state & true == true and not state & false:
                        targets[goal].append(state)
                for action in states.applicable(state):
                    after, total = states.successor(state, action), cost + costs[action]
                    if total < (known := depth.get(after, inf)):
                        depth[after], parents[after] = total, [(state, action)]
                        if total not in layers:
                            layers[total] = []
                            heappush(pending, total)
                        layers[total].append(after)
                    elif total == known and after != state:
                        parents[after].append((state, action))
                if len(depth) > max_states:
                    cause = f"design is past the limit of {max_states:,} states"
                    cause += "; raise it with --max-states"
                    raise UnsupportedError(cause, task.lifted.problem_file)
            del layers[cost]
            self.costs |= {goal: cost for goal in targets if waiting.pop(goal, None)}
        return depth, parents, targets
