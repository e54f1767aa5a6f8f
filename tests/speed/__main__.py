"""Prints each figure beside its target. Usage: python -m tests.speed BENCHMARK_FOLDER"""

import os
import platform
import random
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.problems import EXAMPLES
from tests.reference import paper_set
from tests.speed import baseline, processes, tasks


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
    parts = [f"{name} {1000 * median(p[name] for p in phases):.0f}" for name in phases[0]]
    rest = median(run.seconds - sum(run.phases().values()) for run in runs)
    print(f"    ms: {', '.join(parts)}, start and exit {1000 * rest:.0f}", flush=True)


def on_the_benchmark(clock, data, scratch):
    paper = paper_set(data)
    pairs = [(processes.run(p), processes.start()) for p in random.Random(0).sample(paper, 41)]
    runs, starts = zip(*pairs, strict=True)
    seconds = median(run.seconds for run in runs)
    show(
        "run, median of 41 of the paper's set",
        seconds / median(starts),
        "starts",
        2,
        f"{seconds:.2f} s",
    )
    show_phases(runs)

    (bench, _), start = clock.around(processes.bench, paper, scratch / "paper.jsonl")
    show("bench, the paper's set", bench.seconds / start, "starts", 50, f"{bench.seconds:.1f} s")
    (bench, rows), start = clock.around(processes.bench, [data], scratch / "all.jsonl")
    show("bench, all problems", bench.seconds / start, "starts", 300, f"{bench.seconds:.1f} s")
    show("  its largest worker", bench.megabytes, "MB", 500)
    bayes, _ = processes.bench([data], scratch / "bayes.jsonl", "--method=bayes")
    show(
        "  with bayes, against prl",
        bayes.seconds / bench.seconds,
        "times",
        2,
        f"{bayes.seconds:.1f} s",
    )

    slowest = max(rows, key=lambda row: row["seconds"])["problem"]
    run, start = clock.around(processes.run, slowest, 5)
    show(
        f"run, the slowest: {Path(slowest).name}",
        run.seconds / start,
        "starts",
        7,
        f"{run.seconds:.2f} s",
    )
    show_phases([run])


def on_streams(clock, scratch):
    problem = tasks.blocks(scratch / "stream", 20)
    for method in ("prl", "bayes"):
        trips, start = clock.around(processes.watch, problem, 20, method)
        for when, trip in zip(("at first", "after 10,000"), trips, strict=True):
            work = f"watch, one update of {method}, 20 goals, {when}"
            show(work, trip / start, "starts", 0.02, f"{1000 * trip:.2f} ms")


def growth(clock, name, small, large, target):
    less = processes.run(small, 3)
    more, start = clock.around(processes.run, large, 3)
    detail = f"{more.seconds:.2f} s against {less.seconds:.2f} s"
    show(name, more.seconds / less.seconds, "times", target, detail)
    show(
        "  without start and exit",
        sum(more.phases().values()) / sum(less.phases().values()),
        "times",
    )
    show_phases([more])
    return more, start


def main(data, scratch):
    clock = Clock()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    blocks = [tasks.blocks(scratch / f"blocks{size}", size) for size in (60, 190)]
    corridors = [tasks.corridor(scratch / f"corridor{size}", size) for size in (200, 2000)]
    goals = [tasks.blocks(scratch / f"goals{size}", 20, size) for size in (100, 1000)]
    processes.run(EXAMPLES / "words")  # Python's bytecode and the parser's tables

    on_the_benchmark(clock, data, scratch)
    on_streams(clock, scratch)
    large, start = growth(clock, "190 blocks against 60", *blocks, 12)
    show("  190 blocks", large.seconds / start, "starts", 80)
    show("  190 blocks", large.megabytes, "MB", 1024)
    growth(clock, "a corridor of 2,000 cells against 200", *corridors, 15)
    growth(clock, "1,000 goals against 100", *goals, 10)

    works = {"the paper's set": paper_set(data), "190 blocks": blocks[1:]}
    for name, paths in (works | {"2,000 cells": corridors[1:], "1,000 goals": goals[1:]}).items():
        ours, theirs = baseline.compare(paths)
        detail = f"{ours:.2f} s against {theirs:.2f} s"
        show(f"the encodings against the oracle, {name}", ours / theirs, "times", detail=detail)
    show("one start, median", median(clock.starts), "s")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
