"""One run of an experiment: find what the result file lacks, compute that, and append it."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Protocol, TypeVar

from tqdm import tqdm

from plrec.bench.experiment import Experiment
from plrec.bench.local import Finished
from plrec.bench.problems import Loaded, Located, folder_labels, load
from plrec.bench.results import ResultFile, Row, identity
from plrec.bench.work import Batch, Outcome
from plrec.methods import method_class

_Item = TypeVar("_Item")
_NO_ANSWER = {"filtered": None, "recognized": None, "true_goal": None, "seconds": None}


class Pool(Protocol):
    @property
    def width(self) -> int: ...

    @property
    def largest_batch(self) -> int | None: ...

    def run(self, experiment: Experiment, batches: Sequence[Batch]) -> Iterator[Finished]: ...

    def close(self) -> None: ...


@dataclass
class Summary:
    """Counts of rows."""

    added: int = 0
    kept: int = 0
    foreign: int = 0  # of other problems, options, encodings or inputs
    failed: int = 0
    first_error: str | None = None


class Run:
    def __init__(self, experiment: Experiment, results: ResultFile, retry_errors: bool) -> None:
        self._experiment = experiment
        self._results = results
        self._retry_errors = retry_errors
        self._earlier = results.rows
        self.summary = Summary()

    def execute(self, problems: Sequence[Located], pool: Pool) -> None:
        texts: dict[str, str] = {}
        groups: dict[tuple[str, ...], list[Loaded]] = {}
        for located in _progress(problems, "reading"):
            problem = load(located, texts)
            for method in self._experiment.methods:
                if not self._lacks(problem, method):
                    continue
                if problem.error:
                    self._record(problem, method, problem.error)
                else:
                    groups.setdefault((method, *problem.task_key()), []).append(problem)
        self.summary.foreign = len(self._earlier) - self.summary.kept

        shares = [
            (method, share)
            for (method, *_), group in groups.items()
            for share in _divide(group, method, len(groups), pool)
        ]
        # The longest first, so that the workers finish together.
        shares.sort(key=lambda share: -len(share[1]))
        batches = [Batch(method, [p.sources for p in share]) for method, share in shares]
        total = sum(len(batch.problems) for batch in batches)
        for position, index, outcome in _progress(
            pool.run(self._experiment, batches), "solving", total
        ):
            method, share = shares[position]
            self._record(share[index], method, outcome)

    def _heads(self, problem: Loaded, method: str) -> list[Row]:
        """The part of each threshold's row that is known beforehand."""
        domain, observability = folder_labels(problem.located.name)
        return [
            {
                "problem": problem.located.name,
                "method": method,
                "threshold": float(threshold),
                "path": str(problem.located.path),
                "domain": domain,
                "observability": observability,
                "inputs": problem.inputs,
                "producer": self._experiment.producers[method],
            }
            for threshold in self._experiment.thresholds
        ]

    def _kept(self, head: Row) -> Row | None:
        row = self._earlier.get(identity(head)) if self._earlier else None
        if row is None or row.get("inputs") != head["inputs"]:
            return None
        retry = self._retry_errors or row.get("limits") != self._experiment.limits
        return None if row["error"] is not None and retry else row

    def _lacks(self, problem: Loaded, method: str) -> bool:
        if not self._earlier:
            return True
        rows = [self._kept(head) for head in self._heads(problem, method)]
        for row in filter(None, rows):
            self.summary.kept += 1
            self._count_error(row)
        return None in rows

    def _record(self, problem: Loaded, method: str, outcome: Outcome) -> None:
        rows = []
        for position, head in enumerate(self._heads(problem, method)):
            if self._kept(head):
                continue
            if isinstance(outcome, str):
                rows.append(
                    head | _NO_ANSWER | {"error": outcome, "limits": self._experiment.limits}
                )
            else:
                rows.append(head | outcome[position] | {"error": None})
            self._count_error(rows[-1])
        self._results.append(rows)
        self.summary.added += len(rows)

    def _count_error(self, row: Row) -> None:
        if row["error"] is not None:
            self.summary.failed += 1
            named = row["error"].startswith(row["problem"])
            message = row["error"] if named else f"{row['problem']}: {row['error']}"
            self.summary.first_error = self.summary.first_error or message


def _progress(items: Iterable[_Item], doing: str, total: int | None = None) -> Iterable[_Item]:
    # A log file gets a line now and then, not ten a second.
    interval = 0.1 if sys.stderr.isatty() else 10
    return tqdm(items, doing, total, unit=" problems", mininterval=interval, disable=total == 0)


def _divide(group: list[Loaded], method: str, groups: int, pool: Pool) -> list[list[Loaded]]:
    """A task is prepared once for each share, so divide only where that pays."""
    size = min(
        ceil(len(group) / ceil(max(pool.width, 1) / groups)), pool.largest_batch or len(group)
    )
    if method_class(method).calls_planner:
        size = 1
    return [group[start : start + size] for start in range(0, len(group), size)]
