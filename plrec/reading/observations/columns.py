"""Which column of a log holds what."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from plrec.errors import unknown
from plrec.reading.observations.lifecycle import STATUS_WORDS
from plrec.reading.observations.options import NO_COLUMN, LogOptions
from plrec.reading.observations.records import Record
from plrec.task.lifted import Task

# For each role, the headers that stand for it, the likeliest first.
ACTION_HEADERS = (
    *("action", "action name", "actions", "operator", "observation", "observations", "obs"),
    *("act", "op", "activity", "activity name", "concept name", "event", "event name", "name"),
    *("command", "plan"),
)
FACT_HEADERS = ("facts", "fact", "atoms", "state")
_CASE_WORDS = ("case", "trace", "session", "episode", "run", "trial", "game", "mission")
HEADERS = {
    "case": (
        "case concept name",
        *(word + end for word in _CASE_WORDS for end in (" id", "id", "", " name", " no", " nr")),
        *(f"{word} number" for word in _CASE_WORDS),
    ),
    "goal": ("goal", "true goal", "case goal", "real goal", "goal id", "goal number"),
    "person": (
        *(
            word + end
            for word in ("person", "participant", "subject", "player", "user")
            for end in ("", " id")
        ),
        *("case person", "org resource", "resource"),
    ),
    "status": (
        *("lifecycle transition", "lifecycle", "transition", "status", "state", "phase"),
        *("event type", "type", "event", "result", "outcome", "success"),
    ),
}
_TIME_WORDS = {"timestamp", "time", "datetime", "stamp", "ts", "t", "epoch", "date", "when"}
# Only these may stand beside them, so that a `reaction_time` never decides the order.
_TIME_QUALIFIERS = {
    *("start", "started", "begin", "end", "ended", "complete", "completed", "finished", "at"),
    *("event", "log", "logged", "created", "recorded", "header", "sim", "wall", "clock", "ros"),
    *("utc", "local", "unix", "iso", "s", "sec", "secs", "seconds", "ms", "millis", "us", "ns"),
}
_TIME_HEADERS = ("start", "begin", "end", "asctime", "created", "seconds", "clock", "time of day")
_DURATION_HEADERS = ("duration", "duration s", "duration sec", "duration seconds")
_END_HEADERS = ("end", "end time", "end timestamp", "ended at", "completed at", "finished at")
_ARGUMENTS = re.compile(r"(?:arg|argument|param|parameter|obj|object)s?(?: ?(\d+))?")
_COUNTERS = re.compile(r"(step|seq|sequence|order|turn|tick)( (no|nr|number|index))?")
_BOOKKEEPING = re.compile(
    r"(|n|no|nr|i|id|idx|index|row|cost|duration|level|unnamed \d+)( (no|nr|id|number|index))?"
)


class Layout(NamedTuple):
    """The positions of the columns that play each role."""

    action: int | None
    facts: int | None
    case: int | None
    goal: int | None
    person: int | None
    counter: int | None  # numbers the steps
    time: list[int]  # a date and a clock time may have a column each
    duration: int | None
    end: int | None  # the time at which an event ends
    status: list[int]
    positional: list[int]  # lists of arguments, or arg1, arg2 and so on, in their order
    others: list[tuple[int, str]]  # each with the parameter that its header may name


@lru_cache(1024)
def plain_name(header: str) -> str:
    """Spell a header as lower-case words: `caseId` and `case_id` both give `case id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()
    return " ".join(re.findall(r"[^\W_]+", spaced))


def parameter_name(header: str) -> str:
    """Return the parameter that a header or a key may name: `args.?From` gives `from`."""
    return re.split(r"[.:]", header)[-1].strip().lstrip("?").lower().replace("_", "-")


def parameter_names(task: Task) -> set[str]:
    return {parameter_name(name) for op in task.operators_and_rules() for name in op.parameters}


def action_columns(headers: Sequence[str], options: LogOptions) -> list[int]:
    """Return the columns whose headers say that they may hold the action, the likeliest first."""
    wanted = [plain_name(options.action_column)] if options.action_column else ACTION_HEADERS
    names = list(map(plain_name, headers))
    return [names.index(name) for name in wanted if name in names]


def names_action(cell: str, task: Task) -> bool:
    """Tell whether a cell starts with the name of an action or of a predicate."""
    word = re.split(r"""[\s"'(),;\]]""", cell.lower().lstrip(" \t\"'([{"), maxsplit=1)[0]
    return word in task.operators or word in task.arities


def layout_of(record: Record, file: str, task: Task, options: LogOptions) -> Layout:
    """Decide which column plays which role.

    The headers decide, and where they leave a doubt, the cells of this first record do.
    """
    headers = record.columns or ()
    names = list(map(plain_name, headers))
    cells = [cell.strip().lower() for cell in (*record.cells, *[""] * len(headers))]
    parameters = parameter_names(task)
    # A domain may have a parameter ?goal or ?start. Then a column of objects is that parameter.
    free = [
        column
        for column, header in enumerate(headers)
        if parameter_name(header) not in parameters
        or (cells[column] and cells[column] not in task.objects)
    ]
    chosen = _chosen_columns(record, file, options)
    free = [column for column in free if [column] not in chosen.values()]

    def take(role: str, columns: Sequence[int], most: int | None = 1) -> list[int]:
        taken = chosen.get(role, [column for column in columns if column in free][:most])
        free[:] = [column for column in free if column not in taken]
        return taken

    def headed(wanted: Sequence[str]) -> list[int]:
        return [column for name in wanted for column, header in enumerate(names) if header == name]

    def matching(test: Callable[[str], object]) -> list[int]:
        return [column for column, name in enumerate(names) if test(name)]

    # A service may give an action's whole definition as "action", and the step as "name".
    likely = [c for c in action_columns(headers, options) if not cells[c].startswith("(:")]
    likely.sort(key=lambda c: (not names_action(cells[c], task), cells[c] in STATUS_WORDS))
    action = take("action", likely)
    facts = take("facts", headed(FACT_HEADERS[:-1] if action else FACT_HEADERS))
    case, goal = (take(role, headed(HEADERS[role])) for role in ("case", "goal"))
    time = take("time", _time_columns(names, free, cells), most=None)
    status = take("status", headed(HEADERS["status"]), most=None)
    counter = take("counter", matching(_COUNTERS.fullmatch))
    numbers = {
        column: int(match[1] or 0)
        for column in free
        if (match := _ARGUMENTS.fullmatch(plain_name(headers[column].rpartition(".")[2])))
        or (match := _ARGUMENTS.fullmatch(names[column]))
    }
    positional = take("positional", sorted(numbers, key=numbers.__getitem__), most=None)
    take("bookkeeping", matching(_BOOKKEEPING.fullmatch), most=None)
    used = {*action, *facts, *case, *goal, *time, *status, *counter, *positional}
    others = [
        (column, name)
        for column, name in enumerate(map(parameter_name, headers))
        if column not in used and (column in free or name in parameters or not name)
    ]
    return Layout(
        action=_first(action),
        facts=_first(facts),
        case=_first(case),
        goal=_first(goal),
        person=_first(headed(HEADERS["person"])),
        counter=_first(counter),
        time=time,
        duration=_first(headed(_DURATION_HEADERS)),
        end=_first([column for column in headed(_END_HEADERS) if column in free]),
        status=status,
        positional=positional,
        others=others,
    )


def _first(columns: Sequence[int]) -> int | None:
    return columns[0] if columns else None


def _chosen_columns(record: Record, file: str, options: LogOptions) -> dict[str, list[int]]:
    """Return the columns that options name. A record that only declares a case may lack them."""
    headers = record.columns or ()
    names = list(map(plain_name, headers))
    is_event = bool(action_columns(headers, options)) or not all(
        any(name in known for known in HEADERS.values()) for name in names
    )
    chosen: dict[str, list[int]] = {}
    for role, header in options.columns().items():
        if header in headers:
            chosen[role] = [headers.index(header)]
        elif plain_name(header) in names:
            chosen[role] = [names.index(plain_name(header))]
        elif header == NO_COLUMN or not is_event or role in ("status", "goal"):
            chosen[role] = []
        else:
            cause = f"--{role}-column: {unknown('column', header, headers)}"
            raise record.error(file, f"{cause} (there are: {', '.join(headers)})")
    return chosen


def _time_columns(names: Sequence[str], free: Sequence[int], cells: Sequence[str]) -> list[int]:
    def is_time(name: str) -> bool:
        words = set(name.split())
        return name in _TIME_HEADERS or (
            words <= _TIME_WORDS | _TIME_QUALIFIERS and bool(words & {*_TIME_WORDS, "at"})
        )

    def rank(column: int) -> tuple[bool, bool]:
        words = names[column].split()
        is_end = not {"end", "ended", "complete", "completed", "finished"}.isdisjoint(words)
        return is_end, not {"timestamp", "datetime", "start", "started"}.intersection(words)

    found = sorted((column for column in free if is_time(names[column])), key=rank)
    dates = [c for c in found if "date" in names[c].split() and ":" not in cells[c]]
    found = [column for column in found if column not in dates] or dates
    is_clock = bool(found) and re.match(r"\d{1,2}:\d\d", cells[found[0]])
    return [*dates[:1], found[0]] if is_clock else found[:1]
