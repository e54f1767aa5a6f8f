"""Figures beside their targets."""

from collections.abc import Callable, Sequence
from statistics import median
from typing import TypeVar

from datasets.experiments.speed import processes

_Result = TypeVar("_Result")


class Clock:
    """A shared machine's speed drifts, so each figure is set against the starts around it."""

    def __init__(self) -> None:
        self.starts: list[float] = []

    def around(self, work: Callable[..., _Result], *arguments: object) -> tuple[_Result, float]:
        before = [processes.start() for _ in range(5)]
        result = work(*arguments)
        starts = before + [processes.start() for _ in range(5)]
        self.starts += starts
        return result, median(starts)


def show(
    work: str, figure: float, unit: str, target: float | None = None, detail: str = ""
) -> None:
    verdict = (
        "" if target is None else f"at most {target:g}: {'met' if figure <= target else 'MISSED'}"
    )
    print(f"{work:58} {figure:9.3f} {unit:7} {verdict:22} {detail}".rstrip(), flush=True)


def show_phases(runs: Sequence[processes.Measured]) -> None:
    phases = [run.phases() for run in runs]
    parts = [f"{name} {1000 * median(p.get(name, 0) for p in phases):.0f}" for name in phases[0]]
    rest = median(run.seconds - sum(run.phases().values()) for run in runs)
    print(f"    ms: {', '.join(parts)}, start and exit {1000 * rest:.0f}", flush=True)
