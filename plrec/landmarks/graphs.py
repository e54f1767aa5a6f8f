"""The landmark graph of each goal, read from the answer set of landmarks.lp."""

from fractions import Fraction
from math import lcm

from plrec.asp.analysis import Analysis
from plrec.asp.library import Encodings
from plrec.task.grounding import GroundTask
from plrec.timings import Timings

Node = str  # its ASP term, which is the same under every goal


class Graph:
    """L(G) as `nodes`, and L(g) for each atom that has any."""

    def __init__(self) -> None:
        self.nodes: set[Node] = set()
        self.of_atom: dict[str, set[Node]] = {}

    def percentage(self, achieved: set[Node]) -> Fraction:
        return Fraction(len(achieved), len(self.nodes)) if self.nodes else Fraction(1)

    def completion(self, achieved: set[Node]) -> Fraction:
        """h_prl: the mean share of achieved landmarks over the goal's atoms."""
        if not self.of_atom:
            return Fraction(1)
        common = lcm(*map(len, self.of_atom.values()))
        total = sum(len(nodes & achieved) * common // len(nodes) for nodes in self.of_atom.values())
        return Fraction(total, common * len(self.of_atom))


class Landmarks:
    def __init__(self, task: GroundTask, encodings: Encodings, timings: Timings) -> None:
        self.analysis = Analysis(task, encodings, timings, ["partitions", "candidates"])
        self.graphs = [Graph() for _ in task.goals]
        with timings.phase("landmarks"):
            solver = self.analysis.run("landmarks")
            graph_of = {str(goal): graph for goal, graph in enumerate(self.graphs)}
            try:
                for goal, node in self.analysis.rows("landmark", 2):
                    graph_of[goal].nodes.add(node)
                for goal, atom, node in self.analysis.rows("landmark_of", 3):
                    graph_of[goal].of_atom.setdefault(atom, set()).add(node)
            except KeyError as error:
                cause = f"a landmark is given for {error}, which is not a goal"
                raise solver.error(cause) from None
