"""Excel workbooks, through openpyxl."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import chain, islice
from typing import IO, Any

from plrec.errors import InputError, PlrecError, missing_extra, unknown
from plrec.reading.observations.formats.tables import HEAD_LINES, Table, find_table, row_record
from plrec.reading.observations.lines import LineReader
from plrec.reading.observations.options import LogOptions
from plrec.reading.observations.records import Record
from plrec.reading.streams import check_log_size

_Row = tuple[int, list[str]]


def workbook_records(
    file: str, stream: IO[bytes], reader: LineReader, options: LogOptions
) -> Iterator[Record]:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("reading a workbook", "excel") from None
    try:
        stream = stream if stream.seekable() else io.BytesIO(stream.read())
        members = zipfile.ZipFile(stream).infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError("this zip file is no .xlsx workbook; save it as that, or as CSV", file)
        check_log_size(file, sum(member.file_size for member in members))
        with warnings.catch_warnings(action="ignore"):  # about styles and other features
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        yield from _records(file, {s.title: s for s in book.worksheets}, reader, options)
    except (PlrecError, MemoryError):
        raise
    except Exception as error:  # openpyxl and its parsers share no narrower base class
        raise InputError(f"broken workbook: {error}", file) from None


def _records(
    file: str, sheets: dict[str, Any], reader: LineReader, options: LogOptions
) -> Iterator[Record]:
    title = _choose_sheet(file, sheets, reader, options)
    rows = _rows(sheets[title])
    head = list(islice(rows, HEAD_LINES))
    table = _table(file, head, reader, options)
    for number, cells in chain(head, rows):
        if table is None:
            yield Record(number, None, ("\t".join(cells),), title)
        elif number > table.line and not "".join(cells[:1]).startswith(";"):
            while cells[len(table.columns) :] and not cells[-1]:
                cells.pop()
            if record := row_record(number, table.columns, cells, title):
                yield record


def _choose_sheet(
    file: str, sheets: dict[str, Any], reader: LineReader, options: LogOptions
) -> str:
    """Return the sheet that is named, or else the only one that has actions."""
    if options.sheet is not None:
        if options.sheet not in sheets:
            cause = f"{unknown('sheet', options.sheet, sheets)} (there are: {', '.join(sheets)})"
            raise InputError(cause, file)
        return options.sheet

    def has_actions(sheet: Any) -> bool:
        head = list(islice(_rows(sheet), HEAD_LINES))
        try:
            table = _table(file, head, reader, options)
        except InputError:
            return False
        test = table.has_action_in if table else reader.is_action
        return any(test("\t".join(cells).lower()) for _, cells in head)

    logs = [title for title, sheet in sheets.items() if has_actions(sheet)]
    if logs[1:]:
        raise InputError(f"several sheets have actions ({', '.join(logs)}); give --sheet", file)
    return (logs or list(sheets))[0]


def _table(file: str, head: list[_Row], reader: LineReader, options: LogOptions) -> Table | None:
    lines = [(n, "\t".join(" ".join(cell.split()) for cell in cells)) for n, cells in head]
    return find_table(file, lines, reader, options)


def _rows(sheet: Any) -> Iterator[_Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, list(map(_as_text, values))


def _as_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
