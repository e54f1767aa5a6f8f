import json
from collections.abc import Iterator
from dataclasses import replace

from plrec.cli.display import progress_shown, warn
from plrec.cli.options import (
    EncodingOptions,
    GoalNumber,
    Json,
    LogFlags,
    MethodName,
    MethodOptions,
    ProblemFiles,
)
from plrec.predict import Prediction
from plrec.reading.problem import Problem
from plrec.task.formulas import as_pddl
from plrec.writing.columns import align

_NEXT_SHOWN = 5


def command(
    *,
    files: ProblemFiles,
    log: LogFlags,
    goal: GoalNumber = None,
    method: MethodName = "inverse",
    options: MethodOptions,
    asp: EncodingOptions,
    as_json: Json = False,
) -> None:
    """Give the agent's whole plan, and its next action."""
    problem = log.problem(files.sources())
    with progress_shown() as timings:
        also = ("seed", "planner_timeout")
        recognizer = options.recognizer(problem.task, method, asp, timings, also)
        prediction = recognizer.predict(problem.observations, goal)
    prediction = replace(prediction, warnings=problem.warnings + prediction.warnings)
    warn(prediction.warnings)
    print(json.dumps(prediction.to_json()) if as_json else "\n".join(_text(prediction, problem)))


def _text(prediction: Prediction, problem: Problem) -> Iterator[str]:
    atoms = " ".join(map(as_pddl, problem.task.goals[prediction.goal]))
    yield from (f"A plan for goal {prediction.goal}: {atoms}", "")
    placed = list(zip(problem.observations, prediction.observed, strict=True))
    seen = {position for observation, position in placed if observation.action}
    rows = []
    for position, action in enumerate(["", *prediction.plan], -1):
        if action:
            status = "unseen" if position < prediction.done else "to come"
            rows.append([str(position + 1), "seen" if position in seen else status, action])
        rows += [["", "seen", str(o)] for o, at in placed if at == position and not o.action]
    rows += [["", "set aside", str(observation)] for observation, at in placed if at is None]
    yield from align(rows, right={0}) or ["The goal holds from the start."]
    if prediction.next:
        yield from ("", "Next action, over all goals")
        likeliest = prediction.next[:_NEXT_SHOWN]
        yield from align([[f"{one.probability:.1%}", one.action] for one in likeliest], right={0})
    if (finished := 1 - sum(one.probability for one in prediction.next)) > 0.05:
        yield f"\nThe chance that the agent has finished is {finished:.0%}."
