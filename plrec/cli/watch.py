import io
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

from typer import Option

from plrec import limits
from plrec.cli.display import progress_shown, show_ranking, tell, warn
from plrec.cli.options import (
    EncodingOptions,
    Json,
    LogFlags,
    MethodName,
    MethodOptions,
    ProblemFiles,
    Threshold,
)
from plrec.errors import InputError, PlrecError, printable
from plrec.reading.numbers import read_threshold
from plrec.reading.observations.events import Event
from plrec.reading.observations.live import LiveCase, LiveLog
from plrec.reading.problem import Log, Problem
from plrec.reading.source import detect_encoding
from plrec.recognizer import Recognizer
from plrec.session import Session
from plrec.task.lifted import Observation
from plrec.warnings import is_count

_CLOSE = "/close"


def command(
    *,
    files: ProblemFiles,
    log: LogFlags,
    method: MethodName = "prl",
    threshold: Threshold = "0",
    options: MethodOptions,
    asp: EncodingOptions,
    max_cases: Annotated[
        int, Option(min=1, metavar="N", help="Past so many open cases, close the longest idle.")
    ] = limits.OPEN_CASES,
    as_json: Json = False,
) -> None:
    """Rank after each observation on standard input.

    It starts from the problem's own observations, if there are any. Each case of a log is
    followed by itself, until a line "/close NAME" ends it. A bad line is reported and skipped.
    """
    theta = read_threshold(threshold)
    if sys.stdin is None:
        raise InputError("standard input is closed, and watch reads its observations there")
    start = log._replace(case=None).read(files.sources())
    stream = LiveLog("<stdin>", start.task, log.options())
    with progress_shown() as timings:
        recognizer = options.recognizer(start.task, method, asp, timings)
        watcher = _Watcher(recognizer, start, stream, theta, max_cases, as_json)
    if sys.stdin.isatty():
        if start.cases[0].name is None and not as_json:
            watcher.show(None, ())
        tell("\nType one observation to a line; end with Ctrl-D.")
    for number, line in enumerate(_lines(), 1):
        word, _, name = line.strip().partition(" ")
        try:
            if word == _CLOSE:
                watcher.close(name.strip() or None, number)
            else:
                for event in stream.events(number, line):
                    if log.case in (None, event.case):
                        watcher.add(event)
        except PlrecError as error:
            tell(f"skipped: {error}")
    watcher.finish()


@dataclass
class _OpenCase:
    session: Session
    events: LiveCase
    of_ranking: tuple[str, ...] = ()  # the warnings of its last ranking
    standing: tuple[str, ...] = ()  # all that held when they were last told


class _Watcher:
    """Keeps a session for each open case. The one that was idle for longest comes first."""

    def __init__(
        self,
        recognizer: Recognizer,
        start: Log,
        stream: LiveLog,
        threshold: Fraction,
        most: int,
        as_json: bool,
    ) -> None:
        self._recognizer, self._start, self._stream = recognizer, start, stream
        self._threshold, self._most, self._as_json = threshold, most, as_json
        self._open: dict[str | None, _OpenCase] = {}
        self._earlier = {case.name: case for case in start.cases}
        self._told = {*start.warnings, *recognizer.prepared.warnings}
        warn([*start.warnings, *recognizer.prepared.warnings])
        if start.cases[0].name is None:
            case = self._case(None)
            if start.cases[0].length and not recognizer.prepared.method.calls_planner:
                case.of_ranking = case.session.ranking(threshold).warnings
                self._warn(None, case)

    def add(self, event: Event) -> None:
        case = self._case(event.case)
        if new := case.events.add(event):
            self.show(event.case, new)
        else:
            self._warn(event.case, case)

    def show(self, name: str | None, new: Sequence[Observation]) -> None:
        case = self._open[name]
        for observation in new:
            case.session.observe(observation)
        ranking = case.session.ranking(self._threshold)
        case.of_ranking = ranking.warnings
        self._warn(name, case)
        if new and not self._as_json:
            place = "" if name is None else f" in case {printable(name)}"
            print(f"\nAfter {' '.join(map(str, new))}{place}:")
        told = (
            *self._start.warnings,
            *self._stream.warnings.listed(),
            *case.events.warnings.listed(),
        )
        problem = Problem(self._start.task, (), case.events.true_goal, told, name)
        show_ranking(ranking, problem, self._as_json)

    def close(self, name: str | None, line: int | None = None) -> None:
        if name not in self._open:
            raise InputError(f"there is no open case '{name or ''}'", "<stdin>", line)
        case = self._open[name]
        if unfinished := case.events.close():
            self.show(name, unfinished)
        self._warn(name, case)
        warn(_of_case(name, text) for text in case.standing if is_count(text))
        del self._open[name]

    def finish(self) -> None:
        for name in list(self._open):
            self.close(name)
        warn([*filter(is_count, self._stream.warnings.listed()), *self._stream.closing_warnings()])

    def _case(self, name: str | None) -> _OpenCase:
        if (case := self._open.pop(name, None)) is None:
            if len(self._open) >= self._most:
                self._close_idle()
            case = _OpenCase(self._recognizer.session(), self._stream.new_case())
            case.events.true_goal = self._start.true_goal
            if earlier := self._earlier.pop(name, None):
                problem = self._start.problem(earlier)
                case.session = self._recognizer.session(problem.observations)
                case.events.true_goal = problem.true_goal
                warn(_of_case(name, text) for text in earlier.warnings)
        self._open[name] = case
        return case

    def _close_idle(self) -> None:
        idle = next(iter(self._open))
        self.close(idle)
        if idle is not None:
            cause = f"more than {self._most:,} cases are open (--max-cases)"
            warn([f"{cause}, so case {idle} is closed; a later event starts it anew"])

    def _warn(self, name: str | None, case: _OpenCase) -> None:
        """Tell each warning once, for as long as it stands."""
        general = [text for text in self._stream.warnings.shown if text not in self._told]
        self._told.update(general)
        earlier = case.standing
        case.standing = (*case.events.warnings.listed(), *case.of_ranking)
        new = (t for t in case.standing if not (t in earlier or t in self._told or is_count(t)))
        warn([*general, *(_of_case(name, text) for text in new)])


def _of_case(name: str | None, warning: str) -> str:
    return warning if name is None else f"case {name}: {warning}"


def _lines() -> Iterator[str]:
    with open(sys.stdin.fileno(), "rb", closefd=False) as stream:
        encoding = detect_encoding(stream.peek(4))
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        text = io.TextIOWrapper(stream, encoding, errors)
        while line := text.readline(limits.FILE_BYTES):
            yield line
