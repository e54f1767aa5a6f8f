"""Fast Downward's A*, as a separate process."""

import re
import subprocess
from importlib.util import find_spec
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

from plrec.errors import UnsupportedError, missing_extra
from plrec.planning.sas import PlanningTask

_NO_PLAN = {11, 12}  # the search is complete, so each of these is a proof
_OUT_OF_RESOURCES = {22, 23, 24}
_LONGEST_WAIT = 10**6  # seconds; the system cannot wait for much more
_LARGEST_COST = 10**7  # the planner adds costs in 32 bits


def find_planner() -> Path:
    package = find_spec("up_fast_downward")  # importing it would need unified-planning
    if package and package.origin:
        for program in Path(package.origin).parent.glob("downward/builds/release/bin/downward*"):
            return program
    raise missing_extra("an optimal planner", "planner")


def optimal_cost(planner: Path, task: PlanningTask, seconds: float) -> float | None:
    """Infinite if there is no plan; None if time or memory ran out."""
    if any(step.cost > _LARGEST_COST for step in task.steps):
        raise UnsupportedError(
            f"action costs, as whole numbers, are past the limit of {_LARGEST_COST:,}"
        )
    seconds = min(seconds, _LONGEST_WAIT)
    # No cost bound: the planner would apply it to g alone, and then visit every state below it.
    # Its own limit, on processor time, ends it even if this process is killed.
    search = f"astar({task.admissible_heuristic()}, max_time={seconds + 1})"
    with TemporaryDirectory(prefix="plrec-asp-") as folder:
        try:
            result = subprocess.run(
                [planner, "--search", search],
                input=task.text(),
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=seconds,
            )
        except subprocess.TimeoutExpired:
            return None
    if result.returncode == 0 and (cost := re.search(r"Plan cost: (\d+)", result.stdout)):
        return int(cost[1])
    killed = result.returncode < 0
    if killed or result.returncode in _OUT_OF_RESOURCES or "Time limit reached" in result.stdout:
        return None
    if result.returncode in _NO_PLAN:
        return inf
    raise UnsupportedError(f"the planner failed with code {result.returncode}: {result.stderr}")
