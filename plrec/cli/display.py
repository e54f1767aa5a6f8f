"""Rankings on standard output; warnings and progress on standard error."""

import json
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

from plrec.errors import printable
from plrec.explain.timeline import timeline
from plrec.methods import method_class
from plrec.ranking import Ranking, best_first, shown
from plrec.reading.problem import Problem
from plrec.timings import Timings
from plrec.writing.columns import align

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
        print("\n".join(_table(ranking, problem.true_goal)), flush=True)


def _table(ranking: Ranking, true_goal: int | None) -> Iterator[str]:
    method = method_class(ranking.method)
    recognized, filtered = set(ranking.recognized), set(ranking.filtered)
    filter_ran = method.always_filters or any(
        not goal.discarded and number not in filtered for number, goal in enumerate(ranking.goals)
    )

    def status(number: int) -> str:
        if ranking.goals[number].discarded:
            return "discarded"
        if number in ranking.unknown:
            return "unknown"
        if number in recognized:
            return "recognized"
        return "kept" if filter_ran and number in filtered else "-"

    order = best_first(ranking)
    rows = [["goal", "landmarks", "percentage", method.score_name, "status", "atoms"]]
    for number in order:
        goal = ranking.goals[number]
        rows.append(
            [
                str(number),
                "-" if goal.landmarks is None else f"{goal.achieved}/{goal.landmarks}",
                shown(goal.percentage),
                shown(goal.score, method.score_format),
                status(number),
                " ".join(goal.atoms),
            ]
        )
    if all(goal.landmarks is None for goal in ranking.goals):
        rows = [[row[0], *row[3:]] for row in rows]
    yield from align(rows, right=range(len(rows[0]) - 2))
    yield ""
    if any(status(number) == "kept" for number in order):
        yield "A goal that is kept passed the filter, but scores less than the recognized."
    for number in order:
        if reason := ranking.goals[number].discarded:
            yield f"Goal {number} is discarded: {reason}."
    if ranking.segments:
        yield from (*timeline(ranking), "")
    if (ranking.unlisted or 0) > 0.5:
        yield (
            f"The goal is probably none of these ({ranking.unlisted:.0%}); "
            "plrec-asp infer gives likely goal atoms."
        )
    yield from (f"Note: {note}." for note in ranking.notes)
    summary = f"Recognized by {ranking.method} at threshold {float(100 * ranking.threshold):g}%: "
    summary += ", ".join(map(str, ranking.recognized)) or "none"
    yield summary + ("." if true_goal is None else f". The true goal is {true_goal}.")
