from typing import Annotated

from typer import Option

from plrec.cli.display import progress_shown, show_ranking, tell, warn
from plrec.cli.options import (
    EncodingOptions,
    Json,
    MethodName,
    MethodOptions,
    ProblemFiles,
    Threshold,
)
from plrec.cli.stopping import time_limit
from plrec.reading.numbers import read_threshold
from plrec.reading.problem import read_problem
from plrec.writing.columns import align


def command(
    *,
    files: ProblemFiles,
    method: MethodName = "prl",
    threshold: Threshold = "0",
    options: MethodOptions,
    asp: EncodingOptions,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="Give up after this long, with exit code 3.")
    ] = None,
    as_json: Json = False,
    show_timings: Annotated[
        bool, Option("--timings", help="Print the time of each phase on standard error.")
    ] = False,
) -> None:
    """Rank the candidate goals."""
    theta = read_threshold(threshold)
    with time_limit(timeout), progress_shown() as timings:
        with timings.phase("reading"):
            sources = files.sources()
            problem = read_problem(sources)
        recognizer = options.recognizer(problem.task, method, asp, timings)
        ranking = recognizer.recognize(problem.observations, theta)
    if "observations" not in sources:
        tell("There is no observation file, so nothing is observed.")
    warn(problem.warnings + ranking.warnings)
    show_ranking(ranking, problem, as_json)
    if show_timings:
        phases = timings.seconds | {"total": sum(timings.seconds.values())}
        rows = [[name, f"{seconds:.4f} s"] for name, seconds in phases.items()]
        tell("\n".join(align(rows, right={1})))
