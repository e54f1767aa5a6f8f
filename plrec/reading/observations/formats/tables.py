"""CSV and TSV with a header, and how a header is found below a title."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

from plrec import limits
from plrec.errors import InputError, unknown
from plrec.reading.cells import DELIMITERS, rejoined, split_cells
from plrec.reading.observations.columns import FACT_HEADERS, action_columns, names_action
from plrec.reading.observations.lines import LineReader
from plrec.reading.observations.options import LogOptions
from plrec.reading.observations.prefixes import COLOUR
from plrec.reading.observations.records import Record
from plrec.reading.streams import Line
from plrec.task.lifted import Task

HEAD_LINES = 100  # within which the header must stand


class Table:
    """The rows below one header."""

    def __init__(
        self, file: str, header: Line, delimiter: str, task: Task, options: LogOptions
    ) -> None:
        self._file, self._task, self._delimiter = file, task, delimiter
        self.line, text = header
        self.columns = tuple(split_cells(text, delimiter))
        self.action_columns = header_actions(self.columns, options)
        self._is_spaced = f"{delimiter} " in text
        if text.lstrip().startswith(("; ", "#")) or (text.startswith(";") and delimiter != ";"):
            # A comment may name the columns, as numpy's does; any other one is no header.
            is_named = text.lstrip().startswith("#") and self.columns[1:]
            self.action_columns = self.action_columns if is_named else []
        if not self.columns[1:] and not re.fullmatch(r"[\w :]*\w", "".join(self.columns)):
            self.action_columns = []  # a planner prints "Plan:"

    def records(self, lines: Iterable[Line]) -> Iterator[Record]:
        """Yield the rows below the header. A cell in quotes may go on over several lines."""
        first: int | None = None

        def texts() -> Iterator[str]:
            nonlocal first
            for number, line in lines:
                if first is None:
                    if number <= self.line or self._is_comment(line):
                        continue
                    first = number
                yield (COLOUR.sub("", line) if "\x1b" in line else line) + "\n"
            if first is not None:
                raise InputError("a quotation mark in this row is never closed", self._file, first)

        csv.field_size_limit(limits.FILE_BYTES)
        try:
            for cells in csv.reader(texts(), delimiter=self._delimiter, skipinitialspace=True):
                assert first is not None
                number, first = first, None
                if len(cells) > len(self.columns):
                    cells = rejoined(cells, self._delimiter)
                if record := row_record(number, self.columns, cells):
                    yield record
        except csv.Error as error:
            raise InputError(f"broken CSV: {error}", self._file, first) from None

    def has_action_in(self, line: str) -> bool:
        cells = split_cells(line, self._delimiter)
        return any(names_action(cells[c], self._task) for c in self.action_columns if cells[c:])

    def _is_comment(self, line: str) -> bool:
        """Tell a comment from a row.

        Where semicolons separate the cells, a row with an empty first cell also starts with one.
        """
        line = line.lstrip(" ")
        if not line.startswith((";", "#")):
            return False
        if line[0] == ";" and self._delimiter != ";":
            return True
        cells = split_cells(line, self._delimiter)
        actions = [cells[column] for column in self.action_columns if cells[column:]]
        if not any(actions) or len(cells) > len(self.columns):
            return True
        if line[0] == "#":
            return 0 in self.action_columns or not re.fullmatch(r"#\S*", cells[0])
        is_whole = len(cells) == len(self.columns) > 2
        if line.startswith("; ") and not self._is_spaced:
            return not (is_whole and self.has_action_in(line))
        return not (is_whole or self.has_action_in(line) or " " not in actions[0])


def header_actions(cells: Sequence[str], options: LogOptions) -> list[int]:
    """Return the columns of actions, if these cells can be a header."""
    if any(cell.startswith("(") for cell in cells):
        return []
    facts = [c for c, cell in enumerate(cells) if cell.lower() in FACT_HEADERS[:-1]]
    return action_columns(cells, options) or ([] if options.action_column else facts)


def row_record(
    line: int, columns: tuple[str, ...], cells: list[str], sheet: str | None = None
) -> Record | None:
    """Return a row as a record. An empty row gives None, and so does a repeated header."""
    if not "".join(cells).strip() or (cells[0] == columns[0] and tuple(cells) == columns):
        return None
    return Record(line, columns, cells + [""] * (len(columns) - len(cells)), sheet)


def as_table(file: str, line: Line, task: Task, options: LogOptions) -> Table | None:
    """Return the table that starts with this line, if the line can be a header."""
    delimiters = sorted(DELIMITERS, key=line[1].count, reverse=True)
    tables = (Table(file, line, d, task, options) for d in delimiters if d in line[1] or d == ",")
    return next((table for table in tables if table.action_columns), None)


def find_table(
    file: str, head: Sequence[Line], reader: LineReader, options: LogOptions
) -> Table | None:
    """Find the header: the last line that can be one before the first row with an action."""
    tables: list[Table] = []
    lines = [(number, line) for number, line in head if line.strip(' \t,;|"')]
    for position, (number, line) in enumerate(lines):
        if fitting := [table for table in tables if table.has_action_in(line)]:
            return max(reversed(fitting), key=lambda table: len(list(filter(None, table.columns))))
        if not tables and not options.columns() and line.startswith("("):
            return None
        if not tables and reader.is_action(line.lower()):
            break
        if table := as_table(file, (number, line), reader.task, options):
            tables.append(table)
        elif not tables and position + 1 < len(lines):
            _refuse_unnamed_header(file, (number, line), lines[position + 1][1], reader, options)
    # No row has an action of the task. The errors should still be about rows.
    if tables := [table for table in tables if table.columns[1:] or table.line == lines[0][0]]:
        return max(tables, key=lambda table: len(list(filter(None, table.columns))))
    if lines and (named := [name for name in options.columns().values() if name != "none"]):
        raise InputError(f"there is no header with the column '{named[0]}'", file)
    return None


def _refuse_unnamed_header(
    file: str, line: Line, following: str, reader: LineReader, options: LogOptions
) -> None:
    """Say which option helps, where a header has no word that stands for the action."""
    delimiter = max(DELIMITERS, key=line[1].count)
    header, row = (split_cells(text, delimiter) for text in (line[1], following))
    task = reader.task
    words = [cell for cell in header if re.fullmatch(r"[^\W\d][^()]*", cell)]
    if len(header) == len(row) and words[1:] and not any(w.lower() in task.objects for w in words):
        for name, cell in zip(header, row, strict=True):
            if name and names_action(cell, task) and not names_action(name, task):
                cause = "no column of this header is known to hold the action"
                if options.action_column:
                    cause = unknown("column", options.action_column, header)
                raise InputError(f"{cause}; try --action-column '{name}'", file, line[0])
