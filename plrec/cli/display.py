"""Rankings on standard output; warnings and progress on standard error."""

import json
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

from plrec.errors import printable
from plrec.ranking import Ranking
from plrec.reading.problem import Problem
from plrec.timings import Timings

_QUIET_SECONDS = 2.0
_POLL_SECONDS = 0.25


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


@contextmanager
def progress_shown(timings: Timings | None = None) -> Iterator[Timings]:
    """Timings whose phases are named as they come, once the work has taken a while."""
    timings, done, started = timings or Timings(), threading.Event(), perf_counter()

    def follow() -> None:
        told: tuple[str | None, str] = (None, "")
        told_at, wait = 0.0, _QUIET_SECONDS
        while not done.wait(wait):
            wait, seconds = _POLL_SECONDS, perf_counter() - started
            phase, detail = now = timings.current, timings.detail
            if phase and now != told and (phase != told[0] or seconds > told_at + _QUIET_SECONDS):
                tell(f"[{seconds:.0f} s] {phase}{f': {detail}' if detail else ''} ...")
                told, told_at = now, seconds

    threading.Thread(target=follow, daemon=True).start()
    try:
        yield timings
    finally:
        done.set()


def show_ranking(ranking: Ranking, problem: Problem, as_json: bool) -> None:
    if as_json:
        ranking = replace(ranking, warnings=problem.warnings + ranking.warnings)
        case = {} if problem.case is None else {"case": problem.case}
        print(json.dumps(case | ranking.to_json(problem.true_goal)), flush=True)
    else:
        print("\n".join(ranking.lines(problem.true_goal)), flush=True)
