"""The landmark graph of each goal, read from the answer set of landmarks.lp."""

from collections.abc import Collection
from fractions import Fraction
from functools import cached_property
from math import lcm

from plrec.asp.analysis import Analysis
from plrec.asp.library import Encodings
from plrec.asp.stages import LANDMARK_STAGES
from plrec.task.grounding import GroundTask
from plrec.timings import Timings

Node = str  # its ASP term, which is the same under every goal


class Graph:
    """L(G) as `nodes`, and L(g) for each atom that has any."""

    def __init__(self) -> None:
        self.nodes: set[Node] = set()
        self.of_atom: dict[str, set[Node]] = {}
        self.weights: dict[Node, int] = {}  # where they are given

    def include(self, part: "Graph") -> None:
        self.nodes |= part.nodes
        self.of_atom |= part.of_atom
        self.weights |= part.weights

    def weight(self, node: Node) -> int:
        return self.weights.get(node, 1)

    def total(self, nodes: Collection[Node]) -> int:
        return sum(map(self.weight, nodes)) if self.weights else len(nodes)

    def is_empty(self) -> bool:
        return not (self.total(self.nodes) and any(map(self.total, self.of_atom.values())))

    def percentage(self, achieved: set[Node]) -> Fraction:
        total = self.total(self.nodes)
        return Fraction(self.total(achieved), total) if total else Fraction(1)

    def completion(self, achieved: set[Node]) -> Fraction:
        """h_prl: the mean share of achieved landmarks over the goal's atoms."""
        parts, whole = self._parts
        total = self.total if self.weights else len
        shares = sum([total(own & achieved) * worth for own, worth in parts])
        return Fraction(shares, whole) if parts else Fraction(1)

    @cached_property
    def _parts(self) -> tuple[list[tuple[set[Node], int]], int]:
        """Each L(g) with what one unit of its weight is worth, and the worth of them all."""
        totals = [(own, total) for own in self.of_atom.values() if (total := self.total(own))]
        common = lcm(*(total for _, total in totals))
        return [(own, common // total) for own, total in totals], common * len(totals)


class Landmarks:
    def __init__(self, task: GroundTask, encodings: Encodings, timings: Timings) -> None:
        self.analysis = analysis = Analysis(task, encodings, timings, LANDMARK_STAGES)
        # The encodings may have been given parts of goals, which then have graphs of their own.
        self.graphs = [Graph() for _ in analysis.owners]
        self._by_term = {str(goal): graph for goal, graph in enumerate(self.graphs)}
        with timings.phase("landmarks"):
            for goal, node in analysis.rows("landmark/2"):
                self._graph(goal, "landmark/2").nodes.add(node)
            for goal, atom, node in analysis.rows("landmark_of/3"):
                self._graph(goal, "landmark_of/3").of_atom.setdefault(atom, set()).add(node)
            self._fill_in(analysis.stages.shows("landmarks"))
            self._weigh()
            parts, self.graphs = self.graphs, [Graph() for _ in task.goals]
            for part, owners in zip(parts, analysis.owners, strict=True):
                for owner in owners:
                    self.graphs[owner].include(part)

    def order(self) -> list[list[tuple[Node, Node]]]:
        """For each goal, the pairs of a node and one that it comes directly before."""
        pairs: list[dict[tuple[Node, Node], None]] = [{} for _ in self.graphs]
        owners = {str(part): own for part, own in enumerate(self.analysis.owners)}
        for part, earlier, later in self.analysis.rows("before/3"):
            for goal in owners.get(part, ()):
                pairs[goal][earlier, later] = None
        return list(map(list, pairs))

    def _graph(self, goal: str, predicate: str) -> Graph:
        if goal not in self._by_term:
            cause = f"{predicate} is given for '{goal}', which is not a goal"
            raise self.analysis.error(predicate, cause)
        return self._by_term[goal]

    def _fill_in(self, shown: set[str]) -> None:
        """An encoding may give no more than the nodes."""
        if "landmark_of/3" not in shown:
            for graph in self.graphs:
                graph.of_atom = {"all": graph.nodes}
        if "member/2" not in shown:
            nodes = sorted(set[Node]().union(*(graph.nodes for graph in self.graphs)))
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
        if given and not any(graph.nodes.intersection(graph.weights) for graph in self.graphs):
            self.analysis.warnings.append("weights are given, but for no landmark")
