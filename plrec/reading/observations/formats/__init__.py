"""The formats of a log. Each is known by its content, and gives records."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from plrec.errors import UnsupportedError
from plrec.reading.observations.formats.planner_output import plan_in
from plrec.reading.observations.formats.tables import HEAD_LINES, find_table
from plrec.reading.observations.lines import LineReader
from plrec.reading.observations.options import LogOptions
from plrec.reading.observations.records import Record
from plrec.reading.source import Source
from plrec.reading.streams import OLD_OFFICE, ZIP, numbered_lines, opened, text_chunks

JSON_START = re.compile(r'\s*(\[\s*)*(\{\s*"|\[\s*("|\d[\d.]*\s*,|\]\s*$))')
_XML_START = re.compile(r"\s*<(\?xml|!|(\w+:)?log\b)")
_LONGEST_OUTPUT = 200_000  # lines that a planner may print around its plan


def records_of(source: Source, reader: LineReader, options: LogOptions) -> Iterator[Record]:
    if not source.streamed:
        yield from _of_text(source, iter([source.text]), reader, options)
        return
    with opened(source.name) as stream:
        start = stream.peek(len(ZIP))
        if start.startswith(OLD_OFFICE):
            cause = "old or encrypted Excel files are not supported; save it as .xlsx or .csv"
            raise UnsupportedError(cause, source.name)
        if start.startswith(ZIP):
            from plrec.reading.observations.formats.workbook import workbook_records

            yield from workbook_records(source.name, stream, reader, options)
        else:
            yield from _of_text(source, text_chunks(source.name, stream), reader, options)


def _of_text(
    source: Source, chunks: Iterator[str], reader: LineReader, options: LogOptions
) -> Iterator[Record]:
    start = next(chunks, "")
    chunks = chain([start], chunks)
    if JSON_START.match(start):
        from plrec.reading.observations.formats.json_text import json_records

        return json_records(source, chunks, reader, options)
    if _XML_START.match(start):
        from plrec.reading.observations.formats.xes import xes_records

        return xes_records(source.name, chunks)
    lines = numbered_lines(source.name, chunks, source.first_line)
    head = list(islice(lines, HEAD_LINES))
    if table := find_table(source.name, head, reader, options):
        return table.records(chain(head, lines))
    head += islice(lines, _LONGEST_OUTPUT)
    plain = plan_in(source, head, reader) if len(head) < _LONGEST_OUTPUT else chain(head, lines)
    return (Record(number, None, (line,)) for number, line in plain if line)
