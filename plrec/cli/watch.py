import io
import sys
from collections.abc import Iterator
from dataclasses import replace

from plrec import limits
from plrec.cli.display import progress_shown, show_ranking, tell, warn
from plrec.cli.options import (
    EncodingOptions,
    Json,
    MethodName,
    MethodOptions,
    ProblemFiles,
    Threshold,
)
from plrec.errors import InputError, PlrecError
from plrec.reading.numbers import read_threshold
from plrec.reading.observations import read_observations
from plrec.reading.problem import TASK_PARTS, read_problem
from plrec.reading.source import detect_encoding, from_text


def command(
    *,
    files: ProblemFiles,
    method: MethodName = "prl",
    threshold: Threshold = "0",
    options: MethodOptions,
    asp: EncodingOptions,
    as_json: Json = False,
) -> None:
    """Rank after each observation on standard input.

    It starts from the problem's own observations, if there are any. A bad line is reported
    and skipped.
    """
    theta = read_threshold(threshold)
    if sys.stdin is None:
        raise InputError("standard input is closed, and watch reads its observations there")
    problem = read_problem(files.sources(required=TASK_PARTS))
    with progress_shown() as timings:
        recognizer = options.recognizer(problem.task, method, asp, timings)
        session = recognizer.session(problem.observations)
    warn(problem.warnings)
    if sys.stdin.isatty():
        tell("Type one observation to a line; end with Ctrl-D.")
    standing: tuple[str, ...] = ()
    for number, line in enumerate(_lines(), 1):
        misfits: list[str] = []
        try:
            new = read_observations(from_text("<stdin>", line, number), problem.task, misfits)
        except PlrecError as error:
            tell(f"skipped: {error}")
            continue
        if not new:
            continue
        for observation in new:
            session.observe(observation)
        ranking = session.ranking(theta)
        warn([*misfits, *(warning for warning in ranking.warnings if warning not in standing)])
        standing = ranking.warnings
        if not as_json:
            print(f"\nAfter {' '.join(map(str, new))}:")
        show_ranking(ranking, replace(problem, warnings=(*problem.warnings, *misfits)), as_json)


def _lines() -> Iterator[str]:
    with open(sys.stdin.fileno(), "rb", closefd=False) as stream:
        encoding = detect_encoding(stream.peek(4))
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        text = io.TextIOWrapper(stream, encoding, errors)
        while line := text.readline(limits.FILE_BYTES):
            yield line
