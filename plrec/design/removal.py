"""The choice of actions to remove, by design.lp."""

from collections.abc import Iterator
from time import monotonic

from plrec.asp.facts import quoted
from plrec.asp.library import Encodings
from plrec.asp.solver import Solver
from plrec.asp.stages import Stages
from plrec.asp.terms import split
from plrec.design.graph import PlanGraph
from plrec.task.formulas import Atom, spell
from plrec.timings import Timings

_GIVEN = ("start/1", "step/3", "target/2", "depth/2", "budget/1", "name/2")
_OPTIONS = ("--opt-strategy=bb,hier", "--opt-heuristic=sign", "--eq=3")


def best_removal(
    graph: PlanGraph,
    budget: int,
    encodings: Encodings,
    seconds: float,
    timings: Timings,
    warnings: list[str],
) -> tuple[set[Atom], bool]:
    """The best that is found in time, and whether it is proved the best."""
    deadline = monotonic() + seconds
    stages = Stages(encodings, ["design"], _GIVEN)
    warnings += stages.warnings
    names = sorted({name for _, name, _ in graph.steps})
    solver = Solver(encodings.constants, _OPTIONS)
    solver.add_facts({}, "".join(_facts(graph, names, min(budget, len(names)))))
    solver.ground(stages.files("design"))

    def tell(costs: list[int]) -> None:
        timings.detail = f"the best so far removes {costs[-1]}" if costs else ""

    atoms, proved = solver.optimum(deadline - monotonic(), tell)
    rows = [arguments for name, arguments in map(split, atoms) if name == "removed"]
    by_term: dict[tuple[str, ...], Atom] = {
        (str(number),): name for number, name in enumerate(names)
    }
    if strange := [row for row in rows if tuple(row) not in by_term]:
        raise solver.error(f"removed({','.join(strange[0])}) names no action of the graph")
    return {by_term[tuple(row)] for row in rows}, proved


def _facts(graph: PlanGraph, names: list[Atom], budget: int) -> Iterator[str]:
    numbers = {name: number for number, name in enumerate(names)}
    ranks = {depth: rank for rank, depth in enumerate(sorted(set(graph.depths)))}
    yield f"start(0). budget({budget})."
    yield from (f"name({number},{quoted(spell(name))})." for name, number in numbers.items())
    yield from (f"step({source},{numbers[name]},{target})." for source, name, target in graph.steps)
    yield from (f"depth({state},{ranks[depth]})." for state, depth in enumerate(graph.depths))
    yield from (f"target({goal},{state})." for goal, own in graph.targets.items() for state in own)
