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
from plrec.reading.observations import read_line
from plrec.reading.observations.lines import LineReader
from plrec.reading.problem import read_problem
from plrec.reading.source import detect_encoding, from_text
from plrec.warnings import Warnings, is_count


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
    problem = read_problem(files.sources())
    with progress_shown() as timings:
        recognizer = options.recognizer(problem.task, method, asp, timings)
        session = recognizer.session(problem.observations)
        is_person = sys.stdin.isatty()
        first = (
            session.ranking(theta)
            if is_person or not recognizer.prepared.method.calls_planner
            else None
        )
    standing = problem.warnings + (first.warnings if first and problem.observations else ())
    warn(standing)
    if first and is_person:
        if not as_json:
            show_ranking(first, problem, as_json)
        tell("\nType one observation to a line; end with Ctrl-D.")
    reader = LineReader(problem.task, Warnings())
    for number, line in enumerate(_lines(), 1):
        try:
            new = read_line(from_text("<stdin>", line, number), reader)
        except PlrecError as error:
            tell(f"skipped: {error}")
            continue
        if not new:
            continue
        for observation in new:
            session.observe(observation)
        ranking = session.ranking(theta)
        so_far = replace(problem, warnings=(*problem.warnings, *reader.warnings.listed()))
        earlier, standing = standing, so_far.warnings + ranking.warnings
        warn(warning for warning in standing if warning not in earlier and not is_count(warning))
        if not as_json:
            print(f"\nAfter {' '.join(map(str, new))}:")
        show_ranking(ranking, so_far, as_json)
    warn(filter(is_count, standing))


def _lines() -> Iterator[str]:
    with open(sys.stdin.fileno(), "rb", closefd=False) as stream:
        encoding = detect_encoding(stream.peek(4))
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        text = io.TextIOWrapper(stream, encoding, errors)
        while line := text.readline(limits.FILE_BYTES):
            yield line
