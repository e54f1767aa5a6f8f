"""A table as terminal text, Markdown or LaTeX, and records as CSV. Users' text stays text."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from plrec.errors import printable
from plrec.report.cells import Record
from plrec.report.table import Column

_GAP = "  "
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "\n": " ",
}
_LATEX_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝ"
_HEADS: list[Callable[[Column], tuple[str, ...]]] = [
    lambda column: (column.series,),
    lambda column: (column.series, column.subset),
]


def _spans(table: Sequence[Column], level: int) -> Iterator[tuple[str, range]]:
    """The headings over several columns, with their positions."""
    start = 0
    for key, members in groupby(table, _HEADS[level]):
        end = start + len(list(members))
        yield key[-1], range(start, end)
        start = end


def _lines(table: Sequence[Column]) -> Iterator[tuple[str, ...]]:
    return zip(*(column.cells for column in table), strict=True)


def as_terminal(table: Sequence[Column]) -> str:
    widths = [max(map(len, [column.heading, *column.cells])) for column in table]

    def room(span: range) -> int:
        return sum(widths[position] + len(_GAP) for position in span) - len(_GAP)

    for level in (1, 0):
        for title, span in _spans(table, level):
            widths[span[0]] += max(0, len(title) + 2 - room(span)) if title else 0
    lines = [
        [
            (f" {t} " if t else "").center(room(span), "-" if t else " ")
            for t, span in _spans(table, level)
        ]
        for level in (0, 1)
    ]
    for first, *rest in [[column.heading for column in table], *_lines(table)]:
        lines.append([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
    return "".join(f"{_GAP.join(line).rstrip()}\n" for line in lines if "".join(line).strip())


def as_markdown(table: Sequence[Column]) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", cell) for cell in cells)
        return f"| {' | '.join(escaped)} |".replace("\n", " ") + "\n"

    headings = [" ".join(filter(None, (c.series, c.subset, c.heading))) for c in table]
    return "".join(map(line, [headings, ["---", *["---:"] * (len(table) - 1)], *_lines(table)]))


def as_latex(table: Sequence[Column]) -> str:
    """A tabular that needs no package."""

    def text(cell: str) -> str:
        return re.sub(r"([-'`!?,])(?=[-'`,])", r"\1{}", "".join(map(_in_latex, cell)))

    layout = "l" + "|".join("r" * len(span) for _, span in _spans(table, 1))[1:]
    lines = [rf"\begin{{tabular}}{{|{layout}|}}", r"\hline"]
    for level in (0, 1):
        heads = (
            rf"\multicolumn{{{len(span)}}}{{{'|' * (span[0] == 0)}c|}}{{{text(title)}}}"
            for title, span in _spans(table, level)
        )
        lines.append(" & ".join(heads) + r" \\")
    lines.append(" & ".join(text(column.heading) for column in table) + r" \\")
    for _, of_domain in groupby(_lines(table), lambda cells: cells[0]):
        lines += [r"\hline", *(" & ".join(map(text, cells)) + r" \\" for cells in of_domain)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _in_latex(character: str) -> str:
    """Plain LaTeX has no glyph for most characters, so those are given by their numbers."""
    if character.isascii() or character in _LATEX_LETTERS:
        return _LATEX.get(character, character)
    return f"U+{ord(character):04X}"


def as_csv(records: Sequence[Record]) -> str:
    def cell(value: object) -> object:
        if isinstance(value, str):
            value = printable(value).replace("\n", "\\n")
            # A spreadsheet would run text that starts like a formula.
            return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return round(value, 6) if isinstance(value, float) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(records[0])
    writer.writerows(map(cell, (r | {"domain": r["domain"] or "all"}).values()) for r in records)
    return text.getvalue()
