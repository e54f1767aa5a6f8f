"""Figures beside their targets."""

from statistics import median

from tests.speed import processes


class Clock:
    """A shared machine's speed drifts, so each figure is set against the starts around it."""

    def __init__(self):
        self.starts = []

    def around(self, work, *arguments):
        before = [processes.start() for _ in range(5)]
        result = work(*arguments)
        starts = before + [processes.start() for _ in range(5)]
        self.starts += starts
        return result, median(starts)


def show(work, figure, unit, target=None, detail=""):
    verdict = (
        "" if target is None else f"at most {target:g}: {'met' if figure <= target else 'MISSED'}"
    )
    print(f"{work:58} {figure:9.3f} {unit:7} {verdict:22} {detail}".rstrip(), flush=True)


def show_phases(runs):
    phases = [run.phases() for run in runs]
    parts = [f"{name} {1000 * median(p.get(name, 0) for p in phases):.0f}" for name in phases[0]]
    rest = median(run.seconds - sum(run.phases().values()) for run in runs)
    print(f"    ms: {', '.join(parts)}, start and exit {1000 * rest:.0f}", flush=True)
