import json
from datetime import UTC, datetime

from plrec.cli.display import warn
from plrec.cli.options import Json, LogFlags, ProblemFiles
from plrec.errors import InputError, printable
from plrec.reading.problem import WORLD_PARTS
from plrec.writing.columns import align

_DATES = (1e8, 1e10)  # seconds since 1970; other numbers count from some other start


def command(*, files: ProblemFiles, log: LogFlags, as_json: Json = False) -> None:
    """Show which actions are read from a log, in which case and order."""
    sources = files.sources(WORLD_PARTS)
    if "observations" not in sources:
        raise InputError("there is no observation file; give one with --observations")
    whole = log.read(sources, own_goal=False)
    warn([*whole.warnings, *(text for case in whole.cases for text in case.warnings)])
    rows = [["case", "step", "line", "time", "observation"]]
    for case in whole.cases:
        steps = list(case.steps())
        if as_json:
            fields = {
                "case": case.name,
                "true_goal": whole.true_goal if case.true_goal is None else case.true_goal,
                "observations": [str(step.observation) for step in steps],
                "lines": [step.line for step in steps],
                "times": [step.time for step in steps],
            }
            print(json.dumps(fields))
            continue
        name = printable(case.name or "").replace("\n", "\\n")
        rows += [
            [name, str(number), str(step.line), _time(step.time), str(step.observation)]
            for number, step in enumerate(steps, 1)
        ] or [[name, "", "", "", "nothing"]]
    if not as_json:
        used = [column for column in range(len(rows[0])) if any(row[column] for row in rows[1:])]
        right = [used.index(column) for column in (1, 2) if column in used]
        print("\n".join(align([[row[column] for column in used] for row in rows], right)))


def _time(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if _DATES[0] <= seconds < _DATES[1]:
        return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None).isoformat(" ")
    return f"{seconds:.12g}"
