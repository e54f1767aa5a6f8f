import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from plrec.cli.display import progress_shown, warn
from plrec.cli.options import (
    EncodingOptions,
    Json,
    MethodName,
    MethodOptions,
    ProblemFiles,
    Threshold,
)
from plrec.errors import InputError
from plrec.explain.account import explain
from plrec.explain.picture import as_dot, as_svg
from plrec.explain.text import as_text
from plrec.reading.numbers import read_threshold
from plrec.reading.problem import read_problem
from plrec.writing.files import check_target, write_file


def command(
    *,
    files: ProblemFiles,
    goal: Annotated[
        int | None,
        Option(metavar="N", help="The goal's number in run's table. Default: the recognized ones."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the graph, as .svg or .dot.")
    ] = None,
    method: MethodName = "prl",
    threshold: Threshold = "0",
    options: MethodOptions,
    asp: EncodingOptions,
    as_json: Json = False,
) -> None:
    """Show a goal's landmarks, their order and their evidence."""
    theta = read_threshold(threshold)
    if out:
        check_target(out, (".svg", ".dot"), files)
    problem = read_problem(files.sources())
    count = len(problem.task.goals)
    if goal is not None and not 0 <= goal < count:
        raise InputError(f"there is no goal {goal}: the goals are numbered 0 to {count - 1}")
    with progress_shown() as timings:
        recognizer = options.recognizer(problem.task, method, asp, timings)
        ranking = recognizer.recognize(problem.observations, theta)
        goals = [goal] if goal is not None else ranking.recognized or range(count)
        account = explain(recognizer.prepared, problem.observations, ranking, goals)
    warn(problem.warnings + ranking.warnings)
    if out:
        as_text_file = out.suffix.lower() == ".dot"
        write_file(out, as_dot(account.goals).encode() if as_text_file else as_svg(account.goals))
    if as_json:
        print(json.dumps(asdict(account)))
        return
    print(as_text(account))
    if discarded := [(n, g.discarded) for n, g in enumerate(ranking.goals) if g.discarded]:
        print("\nDiscarded goals", *(f"  {n}: {reason}" for n, reason in discarded), sep="\n")
