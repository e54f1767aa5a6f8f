"""Records to events: the one place that gives the cells of a log their meaning."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from functools import lru_cache, partial
from math import nan
from typing import NamedTuple
from unicodedata import normalize

from plrec.errors import PlrecError, printable
from plrec.reading.observations import arguments
from plrec.reading.observations.arguments import Value
from plrec.reading.observations.columns import Layout, layout_of, parameter_names
from plrec.reading.observations.lifecycle import Status, status_of
from plrec.reading.observations.lines import LineReader, not_in_domain
from plrec.reading.observations.options import LogOptions
from plrec.reading.observations.records import NotInDomain, Record
from plrec.reading.observations.terms import MOMENT
from plrec.reading.observations.times import Kind, Moment, in_seconds, read_moment
from plrec.reading.source import Source, has_undecoded_bytes
from plrec.task.lifted import Observation, Task
from plrec.warnings import Warnings

_REMEMBERED = 100_000  # distinct spellings of actions
_COMMONEST = 5
_WORD = re.compile(r"""[^\s,;|=:()\[\]{}"']+""")

_status_of = lru_cache(256)(status_of)


class Event(NamedTuple):
    """One thing that a log reports. It has no observations if it only names its case.

    `case` is None in a log without cases, and empty if its cell is.
    """

    line: int
    observations: tuple[Observation, ...]
    status: Status = Status.PLAIN
    time: Moment | None = None
    case: str | None = None
    goal: str = ""
    person: str = ""
    duration: float = nan  # in the units of `time`


class EventReader:
    """Reads the records of one log. A record that raises an error changes nothing."""

    def __init__(self, file: str, task: Task, options: LogOptions, warnings: Warnings) -> None:
        self.file = file
        self.lines = LineReader(task, warnings)
        self._task = task
        self._parameters = parameter_names(task)
        self._names_objects = lru_cache(_REMEMBERED)(partial(_names_objects, task.objects))
        self._options = options
        self._warnings = warnings
        self._skipped: Counter[str] = Counter()
        self._layouts: dict[tuple[str, ...], Layout] = {}
        self._known: dict[tuple[object, ...], tuple[Observation, ...]] = {}
        self._has_times = False
        self._unread_time: PlrecError | None = None
        self._last_steps: dict[str | None, float] = {}
        self._is_hinted = False

    def read(self, record: Record) -> Event | None:
        """Return None for a comment, and for an event that is skipped and names no case."""
        if record.columns is None:
            return self._of_line(record)
        if (layout := self._layouts.get(record.columns)) is None:
            if len(self._layouts) > _REMEMBERED:
                self._layouts.clear()
            layout = layout_of(record, self.file, self._task, self._options)
            self._layouts[record.columns] = layout
            self._hint_at_other_times(record, layout)
        cells = record.cells
        status = Status.PLAIN
        for column in layout.status:
            status = max(status, _status_of(cells[column]))
        case = None if layout.case is None else self._label(record, layout.case)
        goal = "" if layout.goal is None else cells[layout.goal].strip()
        person = "" if layout.person is None else cells[layout.person].strip()
        try:
            observations = self._observations(record, layout, status)
        except NotInDomain as error:
            self._skip(error, record.cell_name(layout.action) if record.sheet else "")
            return Event(record.line, (), case=case, goal=goal) if case else None
        if not layout.time and layout.counter is not None:
            self._hint_at_counter(record, layout.counter, case)
        time = self._time(record, layout.time) if layout.time else None
        duration = self._duration(record, layout, time) if self._task.is_temporal else nan
        return Event(record.line, observations, status, time, case, goal, person, duration)

    def closing_warnings(self) -> Iterator[str]:
        """Return what can be said only when the whole log has been read."""
        if self._unread_time:
            place = f"{self.file}:{self._unread_time.line}"
            yield f"{place}: {self._unread_time.cause}, so the events keep the file's order"
        if total := self._skipped.total():
            counts = self._skipped.most_common(_COMMONEST)
            commonest = ", ".join(f"{printable(n) or 'empty'} ({c:,})" for n, c in counts)
            events = "1 event that is" if total == 1 else f"{total:,} events that are"
            yield f"{self.file}: skipped {events} not in the domain; the commonest: {commonest}"

    def _of_line(self, record: Record) -> Event | None:
        try:
            reading = self.lines.read(Source(self.file, record.cells[0], record.line))
        except NotInDomain as error:
            self._skip(error, "")
            return None
        if reading is None:
            return None
        time = read_moment(reading.time.upper(), self._options.date_order) if reading.time else None
        if time and reading.is_in_task_units:
            time = time._replace(kind=Kind.PLAN)
        duration = float(reading.duration or nan)
        return Event(record.line, reading.observations, reading.status, time, duration=duration)

    def _duration(self, record: Record, layout: Layout, start: Moment | None) -> float:
        """Read how long an event took, from its own column or from that of its end."""
        column = layout.end if layout.duration is None else layout.duration
        if column is None or start is None or not (text := record.cells[column].strip()):
            return nan
        if (moment := read_moment(text, self._options.date_order)) is None:
            if self._options.time_unit is None:  # then only the order of the events counts
                return nan
            raise record.error(self.file, f"cannot read '{text}' as a time", column)
        if layout.duration is not None:
            return moment.day_first
        # Of the two readings of a date, the right one gives the short duration.
        pairs = (in_seconds(pair) for pair in zip(start[:2], moment[:2], strict=True))
        return min((last - first for first, last in pairs if last >= first), default=nan)

    def _skip(self, error: NotInDomain, cell: str) -> None:
        if not self._options.skip_unknown:
            is_typo = "did you mean" in error.cause
            hint = "" if is_typo else "; --skip-unknown skips events that are not in the domain"
            raise NotInDomain(cell + error.cause + hint, *error.args[1:]) from None
        if error.name in self._skipped or len(self._skipped) < _REMEMBERED:
            self._skipped[error.name] += 1
        else:
            self._skipped["others"] += 1

    def _observations(
        self, record: Record, layout: Layout, status: Status
    ) -> tuple[Observation, ...]:
        cells = record.cells
        if layout.action is None and layout.facts is None:
            if layout.case is None:
                keys = ", ".join(record.columns or ()) or "none"
                cause = f"this holds no observation: expected a key such as 'action', not {keys}"
                raise not_in_domain(record.source(self.file), cause, "")
            if not layout.time and not layout.others:
                return ()
        # Most rows repeat an earlier one in all that counts for their action.
        key = (
            record.columns,
            status is Status.PLAIN,
            *[cells[c] for c in (layout.action, layout.facts, *layout.positional) if c is not None],
            *[
                (column, cells[column])
                for column, name in layout.others
                if name in self._parameters or self._names_objects(cells[column])
            ],
            *cells[len(record.columns or ()) :],
        )
        if (known := self._known.get(key)) is None:
            known = self._interpret(record, layout, status)
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            if all(one.action is None or self._task.has_action(one.action) for one in known):
                self._known[key] = known
        return known

    def _interpret(self, record: Record, layout: Layout, status: Status) -> tuple[Observation, ...]:
        source, task = record.source(self.file), self._task
        action, facts = (
            "" if column is None else _as_line(source, record.cells[column], is_facts)
            for column, is_facts in ((layout.action, False), (layout.facts, True))
        )
        if arguments.is_empty(action, task):
            if not facts:
                raise not_in_domain(source, "this event has no action", "")
            action = facts
        positional, values = self._arguments(record, layout)
        if (call := re.fullmatch(r"\(?([^\s(]+)[\s(]+(.*=.*?)\)?", action)) and (
            named := arguments.named_values(call[2], task)
        ):
            action, values = call[1], [*(Value(*pair, True) for pair in named.items()), *values]
        if (term := self.lines.term_of(action)) is None:
            text = action if "(" in action else " ".join([action, *positional])
            reading = self.lines.read(source._replace(text=text))
            return reading.observations if reading else ()
        if term[0] not in task.operators:
            # It is a planner's own step, or else a mistake that this reports.
            self.lines.read(source._replace(text=" ".join(term)))
            return ()
        given = self.lines.untyped((term[0], *positional))[1:]
        if term[1:] and given and term[1:] != given:
            if task.operators_for(term):
                cause = f"the action is {action}, but its arguments are given as {' '.join(given)}"
                raise record.error(self.file, cause, layout.action)
            given = term[1:] + given
        try:
            chosen, doubt = arguments.choose_arguments(term[0], given or term[1:], values, task)
        except arguments.Disagreement as disagreement:
            raise record.error(self.file, str(disagreement)) from None
        if doubt:
            self._warnings.add("of names and positions", f"{self.file}:{record.line}: {doubt}")
        if status is not Status.PLAIN and not chosen[1:]:
            return (Observation(chosen),)  # the other end of the action may have the arguments
        for argument in chosen:
            source.code_of(record.line, argument)  # refuses bytes that are not UTF-8
        return (self.lines.action(source, chosen),)

    def _arguments(self, record: Record, layout: Layout) -> tuple[list[str], list[Value]]:
        """Return the arguments that are given by position, and the cells that may name some."""
        task, width = self._task, len(record.columns or ())
        cells = [_lowered(cell) for cell in record.cells]
        positional: list[str] = []
        values: list[Value] = []
        # A row may have more arguments than the header has names.
        surplus = range(width, len(cells))
        for column in (*layout.positional, *(surplus if not layout.others else ())):
            if named := arguments.named_values(cells[column], task):
                values += [Value(*pair, True) for pair in named.items()]
            elif column not in surplus or not any(";" in cell for cell in cells[:column]):
                positional += arguments.listed_values(cells[column], task)
        for column, name in (*layout.others, *((c, "") for c in surplus if layout.others)):
            is_later = layout.action is None or column > layout.action
            header = (record.columns or ())[column].lower() if column < width else ""
            is_argument = bool(re.match(r"(.*\.)?(arg|param)\w*\.", header))
            if named := arguments.named_values(cells[column], task):
                values += [Value(*pair, False) for pair in named.items()]
                continue
            words = arguments.listed_values(cells[column], task)
            if words[1:] and not all(word in task.objects for word in words):
                words = [cells[column]]
            values += [Value(name, word, is_argument, is_later) for word in words]
        values = [value for value in values if not arguments.is_empty(value.text, task)]
        return [word for word in positional if word != "-" or positional[-1] != "-"], values

    def _label(self, record: Record, column: int) -> str:
        text = record.cells[column].strip()
        if text.isascii():
            return text
        if has_undecoded_bytes(text):
            text = text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
            cause = f"a case's name is not UTF-8, and is read as '{text}' (Windows-1252)"
            self._hint(record, cause)
        return normalize("NFC", text)

    def _time(self, record: Record, columns: Sequence[int]) -> Moment | None:
        """Read a record's time.

        A column in which no time at all can be read is something else, and is ignored.
        """
        text = " ".join([record.cells[column].strip() for column in columns]).strip()
        if (moment := read_moment(text, self._options.date_order)) is not None:
            if self._unread_time:
                error, self._unread_time = self._unread_time, None
                raise error
            self._has_times = True
        elif text.lower() not in ("", "nan", "nat", "null", "none"):
            error = record.error(self.file, f"cannot read '{text}' as a time", columns[-1])
            if self._has_times or self._options.time_column:
                raise error
            self._unread_time = self._unread_time or error
        return moment

    def _hint_at_other_times(self, record: Record, layout: Layout) -> None:
        if not layout.time and self._options.time_column is None:
            for column, _ in layout.others:
                if re.fullmatch(MOMENT, record.cells[column].strip().lower()):
                    self._hint_at_column(record, column, "holds times")

    def _hint_at_counter(self, record: Record, column: int, case: str | None) -> None:
        if self._options.time_column is None and record.cells[column].strip().isdecimal():
            step = float(record.cells[column])
            if step < self._last_steps.get(case, step):
                self._hint_at_column(record, column, "goes down here")
            if len(self._last_steps) < _REMEMBERED:
                self._last_steps[case] = step

    def _hint_at_column(self, record: Record, column: int, what: str) -> None:
        header = (record.columns or ())[column]
        advice = f"--time-column '{header}' would order them by it"
        self._hint(record, f"column '{header}' {what}, but events keep the file's order; {advice}")

    def _hint(self, record: Record, text: str) -> None:
        if not self._is_hinted:
            self._warnings.add("of columns", f"{self.file}:{record.line}: {text}")
        self._is_hinted = True


def _lowered(cell: str) -> str:
    return normalize("NFC", cell.strip().lower())


def _names_objects(objects: Container[str], cell: str) -> bool:
    """Tell whether a cell names any object. If it does not, it cannot change a valid action."""
    return any(word in objects for word in _WORD.findall(_lowered(cell).removesuffix(".0")))


def _as_line(source: Source, cell: str, is_facts: bool) -> str:
    """Spell the cell of an action, or of facts, as a line of an observation file."""
    literal = arguments.as_literal(cell.strip()) if re.search("[\"']", cell) else None
    if not is_facts:
        if isinstance(literal, dict):
            fields = {str(key).lower(): value for key, value in literal.items()}
            name = fields.pop("name", None) or fields.pop("action", "")
            cell = f"{name} {' '.join(f'{key}={value}' for key, value in fields.items())}"
        return source.code_of(source.first_line, " ".join(cell.split()))
    items = literal if isinstance(literal, list | tuple) else [cell]
    texts = (" ".join(map(str, i)) if isinstance(i, list | tuple) else str(i) for i in items)
    atoms = (re.sub(r"^([^\s({]+)\(?(.*?)\)?$", r"(\1 \2)", text.strip()) for text in texts)
    text = source.code_of(source.first_line, " ".join(atoms).strip("{}[]"))
    return f"{{{text}}}" if cell.strip() else ""
