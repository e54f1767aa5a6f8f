"""The signs that an atom is part of the goal: some from the task alone, and some from observing."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import inf, log, log1p

from plrec.infer.structure import Structure
from plrec.planning.relaxed import RelaxedPlanner
from plrec.task.belief import Seen
from plrec.task.formulas import is_declared
from plrec.task.grounding import GroundTask
from plrec.task.lifted import Observation

Signs = dict[str, float]

_NEARLY_FREE = 0.01


class TaskSigns:
    """`fixed` has the signs of each atom that can come to hold."""

    def __init__(self, task: GroundTask, structure: Structure) -> None:
        self._task, self._structure = task, structure
        self._relaxed = RelaxedPlanner(task, [1.0] * len(task.actions))
        explored = self._relaxed.explore(task.init)
        atoms = [f for f in sorted(task.reachable - task.init) if is_declared(task.facts[f])]
        self._far = {fact: explored.plan_cost([fact]) for fact in atoms}
        of_predicate = defaultdict(list)
        for fact in atoms:
            of_predicate[task.facts[fact][0]].append(fact)
        depth = {
            name: sum(map(self._far.__getitem__, own)) / len(own)
            for name, own in of_predicate.items()
        }
        deepest = max(depth.values(), default=0)
        farthest = {
            name: max(map(self._far.__getitem__, own)) for name, own in of_predicate.items()
        }
        initial = Counter(task.facts[fact][0] for fact in task.init)

        users: dict[int, set[int]] = defaultdict(set)
        means = set()  # required by an action that leaves them true
        for number, achiever in enumerate(task.achievers):
            for fact in achiever.pre:
                users[fact].add(number)
            means.update(set(achiever.pre).difference(achiever.delete))
        # The share of all actions that depend on a group is high for the place of an agent.
        reach = [len(set[int]().union(*(users[f] for f in group))) for group in structure.groups]
        self.fixed: dict[int, Signs] = {}
        for fact in atoms:
            name = task.facts[fact][0]
            central = min(
                (reach[group] for group in structure.groups_of[fact]), default=len(users[fact])
            )
            self.fixed[fact] = {
                "base": 1,
                "terminal": fact in structure.terminal,
                "means": fact in means,
                "users": log1p(len(users[fact])),
                "central": central / len(task.achievers),
                "ungrouped": not structure.groups_of[fact],
                "familiar": name in initial,
                "deep": depth[name] / (deepest or 1),
                "deepest": depth[name] == deepest,
                "far": self._far[fact] / (farthest[name] or 1),
                "kin": log(len(of_predicate[name])),
            }

    def after(
        self, observations: Sequence[Observation], seen: Sequence[Seen]
    ) -> dict[int, tuple[bool, Signs]]:
        """For each atom, whether it is believed to hold, and all its signs."""
        task, groups_of = self._task, self._structure.groups_of
        true, ever = set(task.init), set[int]()
        added: dict[int, int] = {}  # the last observation that did so
        used: dict[int, int] = {}
        changes: Counter[int] = Counter()
        for step, shown in enumerate(seen, 1):
            for facts in (shown.requires, shown.sensed + shown.adds):
                rivals = (
                    f
                    for fact in facts
                    if fact not in true
                    for g in groups_of[fact]
                    for f in self._structure.groups[g]
                )
                true = true.difference(rivals).union(facts)
            true.difference_update(shown.deletes, shown.unsets)
            ever.update(shown.requires, shown.sensed, shown.adds)
            added |= dict.fromkeys(shown.adds + shown.sensed, step)
            used |= dict.fromkeys(shown.requires, step)
            changes.update({group for fact in shown.adds for group in groups_of[fact]})

        # An observed action is nearly free, so a relaxed plan takes it if it is of any use.
        when = {
            a: n
            for n, o in enumerate(observations, 1)
            for a in task.achievers_named.get(o.action or (), ())
        }
        costs = [_NEARLY_FREE if a in when else cost for a, cost in enumerate(self._relaxed.costs)]
        explored, ahead = self._relaxed.explore(task.init, costs), self._relaxed.explore(true)
        plans = {fact: explored.plan([fact]) for fact in self.fixed}
        support = {fact: frozenset(plan.intersection(when)) for fact, plan in plans.items()}
        alike = Counter((task.facts[fact][0], own) for fact, own in support.items())
        # An observation that helps few atoms says more for each.
        helped = Counter((task.facts[fact][0], a) for fact, own in support.items() for a in own)
        best: dict[int, int] = defaultdict(int)
        for fact, own in support.items():
            for group in groups_of[fact]:
                best[group] = max(best[group], len(own))
        held = Counter(task.facts[fact][0] for fact in true - task.init)

        found, count = {}, len(seen)
        for fact, fixed in self.fixed.items():
            name, own = task.facts[fact][0], support[fact]
            shares = [1 / helped[name, achiever] for achiever in own]
            found[fact] = (
                fact in true,
                fixed
                | {
                    "observations": log1p(count),
                    "standing": added.get(fact, 0) >= used.get(fact, 1),
                    "was_true": fact in ever,
                    "recent": max(map(when.__getitem__, own), default=0) / max(count, 1),
                    "restless": log1p(
                        min((changes[group] for group in groups_of[fact]), default=0)
                    ),
                    "company": log1p(held[name]),
                    "support": log1p(len(own)),
                    "done": len(own) / (len(plans[fact]) or 1),
                    "singled_out": max(shares, default=0),
                    "share": log(0.01 + sum(shares)),
                    "alike": log(alike[name, own]),
                    "behind": log1p(
                        max((best[group] - len(own) for group in groups_of[fact]), default=0)
                    ),
                    "remaining": log1p(ahead.plan_cost([fact])) if ahead.cost_of[fact] < inf else 4,
                },
            )
        return found
