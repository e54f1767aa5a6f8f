"""The landmark graph of each goal, read from the answer set of landmarks.lp."""

from collections import defaultdict
from collections.abc import Collection
from fractions import Fraction
from functools import cached_property, lru_cache
from math import lcm

from plrec.asp.library import Encodings
from plrec.asp.shortcuts import POOL, analyze
from plrec.asp.stages import LANDMARK_STAGES
from plrec.task.grounding import GroundTask
from plrec.task.shared import Shared
from plrec.timings import Timings

Node = str  # its ASP term, which is the same under every goal

_share = lru_cache(4096)(Fraction)  # they are slow to make, and few


class Graph(Shared):
    """One goal's landmarks. `nodes` is L(G), and `of_atom` has L(g) for each atom that has any."""

    def __init__(self) -> None:
        self.nodes: set[Node] = set()
        self.of_atom: dict[str, set[Node]] = {}
        self.weights: dict[Node, int] = {}  # where they are given

    def weight(self, node: Node) -> int:
        return self.weights.get(node, 1)

    def total(self, nodes: Collection[Node]) -> int:
        return sum(map(self.weight, nodes)) if self.weights else len(nodes)

    def is_empty(self) -> bool:
        return not (self.total(self.nodes) and any(map(self.total, self.of_atom.values())))

    def percentage(self, achieved: set[Node]) -> Fraction:
        total = self.total(self.nodes)
        return _share(self.total(achieved), total) if total else Fraction(1)

    def completion(self, achieved: set[Node]) -> Fraction:
        """Return h_prl, the mean share of achieved landmarks over the goal's atoms."""
        parts, whole = self._parts
        total = self.total if self.weights else len
        shares = sum([total(nodes & achieved) * worth for nodes, worth in parts])
        return _share(shares, whole) if parts else Fraction(1)

    @cached_property
    def _parts(self) -> tuple[list[tuple[set[Node], int]], int]:
        """Return each L(g) with a whole-number factor, and the common denominator of
        their shares."""
        weigh = self.total if self.weights else len
        totals = [(nodes, total) for nodes in self.of_atom.values() if (total := weigh(nodes))]
        common = lcm(*[total for _, total in totals])
        return [(nodes, common // total) for nodes, total in totals], common * len(totals)


class Landmarks:
    def __init__(self, task: GroundTask, encodings: Encodings, timings: Timings) -> None:
        self.analysis = analysis = analyze(task, encodings, timings, LANDMARK_STAGES)
        self._orders: dict[str, dict[str, list[tuple[Node, Node]]]] = {}
        self._by_term = {goal: Graph() for goal in analysis.goals}
        with timings.phase("landmarks"):
            for goal, node in analysis.rows("landmark/2"):
                self._graph(goal, "landmark/2").nodes.add(node)
            for goal, atom, node in analysis.rows("landmark_of/3"):
                self._graph(goal, "landmark_of/3").of_atom.setdefault(atom, set()).add(node)
            self._fill_in(analysis.stages.shows("landmarks"))
            self._weigh()
            # For each goal that achieved.lp follows, the task's goals that share its findings.
            atoms = (f"atom({atom})" for atom in analysis.goals.get(POOL, ()))
            self.owners: dict[str, list[int]] = {goal: [] for goal in (*analysis.goals, *atoms)}
            self.graphs = list(map(self._of_goal, range(len(task.goals))))
            if POOL in analysis.goals:  # nobody pursues it, so it need not be followed
                rows = ((g, graph.nodes) for g, graph in self._by_term.items() if g != POOL)
                analysis.supply(
                    "landmark/2", [f"landmark({g},{n})" for g, nodes in rows for n in nodes]
                )

    def order(self, goal: int, predicate: str = "before/3") -> list[tuple[Node, Node]]:
        """Return the pairs of a node of the goal and one that it comes directly before."""
        if predicate not in self._orders:
            orders = self._orders[predicate] = defaultdict[str, list[tuple[Node, Node]]](list)
            for term, earlier, later in self.analysis.rows(predicate):
                orders[term].append((earlier, later))
        pairs = self._orders[predicate][str(goal) if str(goal) in self._by_term else POOL]
        return [pair for pair in pairs if self.graphs[goal].nodes.issuperset(pair)]

    def _of_goal(self, goal: int) -> Graph:
        if graph := self._by_term.get(str(goal)):
            self.owners[str(goal)].append(goal)
            return graph
        graph, pooled = Graph(), self._by_term[POOL].of_atom
        for atom in map(str, self.analysis.task.goals[goal]):
            graph.of_atom[atom] = pooled[atom]
            self.owners[f"atom({atom})"].append(goal)
        graph.nodes.update(*graph.of_atom.values())
        return graph

    def _graph(self, goal: str, predicate: str) -> Graph:
        if goal not in self._by_term:
            cause = f"{predicate} is given for '{goal}', which is not a goal"
            raise self.analysis.error(predicate, cause)
        return self._by_term[goal]

    def _fill_in(self, shown: set[str]) -> None:
        """Supply landmark_of/3 and member/2, which an encoding need not show."""
        graphs = self._by_term.values()
        if "landmark_of/3" not in shown:
            for graph in graphs:
                graph.of_atom = {"all": graph.nodes}
        if "member/2" not in shown:
            nodes = sorted(set[Node]().union(*(graph.nodes for graph in graphs)))
            if others := [node for node in nodes if not node.isdigit()]:
                cause = f"missing output predicate member/2: the node {others[0]} is no single fact"
                raise self.analysis.error("landmark/2", cause)
            self.analysis.supply("member/2", [f"member({node},{node})" for node in nodes])

    def _weigh(self) -> None:
        given: set[tuple[str, ...]] = set()
        for predicate in ("weight/3", "factor/4"):
            for goal, node, *reason, weight in self.analysis.rows(predicate):
                graph, subject = self._graph(goal, predicate), (goal, node, *reason)
                fault = ""
                if not weight.isdigit():
                    fault = f"{weight}, which is no whole number from 0"
                elif subject in given:
                    fault = "two values; give each a reason of its own in factor/4"
                if fault:
                    raise self.analysis.error(
                        predicate, f"{predicate} gives a node of goal {goal} {fault}"
                    )
                given.add(subject)
                graph.weights[node] = graph.weight(node) * int(weight)
        if given and not any(g.nodes.intersection(g.weights) for g in self._by_term.values()):
            self.analysis.warnings.append("weights are given, but for no landmark")
