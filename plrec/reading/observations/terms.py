"""The ways in which one line can spell actions or atoms."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from plrec.reading.patterns import compiled_late
from plrec.task.formulas import Atom

NUMBER = r"\d+(?:\.\d+)?"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?:z| ?utc| ?[-+]\d\d:?\d\d)?"
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
_MOMENT = rf"(?:{_DATE}(?:[t ]{_CLOCK})?|{_CLOCK})"
_STAMP = compiled_late(rf"\[?{_MOMENT}\]?[\s,:]+")
_STEP = compiled_late(rf"(?:step\s*)?({NUMBER})(?:\s*[:)]|\.?(?=[\s(]))")
# LPG writes [D:1.0; C:1.0], of which the comment sign leaves the bracket open.
_DURATION = compiled_late(r"\[(?:[^][()]*\]|d:[^][()]*)$")
_COST = compiled_late(rf"\(\s*{NUMBER}\s*\)$")
_LISTED = compiled_late(r"\(([^()]*)\)[\s,]*")  # (stack a b)
_CALLED = compiled_late(r"([^\s()]+) ?\(([^()]*)\)[\s,]*")  # stack(a,b)
_BOOKKEEPING = compiled_late(rf"|{_MOMENT}|(?:step ?|#)?-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)? ?m?s?")
_ARGUMENT_COLUMN = compiled_late(r"(arg|param|obj)[a-z]*[ _-]?\d*")

ACTION_KEYS = (
    *("action", "action_name", "action name", "actions", "operator", "observation"),
    *("observations", "obs", "act", "op", "activity", "event", "name", "plan", "fact", "facts"),
)
_OTHER_COLUMNS = compiled_late(
    r"(|#|n|no|nr|t|i|id|idx|index|row|seq|step|order|cost|duration|start|end|date|unnamed: 0)"
    r"([ _-]?(no|nr|id|number|index))?|.*time.*"
)


class Spelling(NamedTuple):
    time: float | None
    text: str
    terms: list[Atom]  # none if it is not written in any known way


class Header(NamedTuple):
    """The first line of a table."""

    delimiter: str
    action: int
    arguments: list[int]
    named_arguments: list[int]

    def rows(self, line: str) -> Iterator[str]:
        """A row's action with each choice of the columns that may be its arguments."""
        cells = split_cells(line, self.delimiter)
        for columns in (self.arguments, self.named_arguments, []):
            chosen = (cells[column] for column in (self.action, *columns) if column < len(cells))
            yield " ".join(chosen).strip()


def as_header(line: str) -> Header | None:
    delimiter = max(",\t;", key=line.count)
    names = split_cells(line, delimiter)
    action = next((names.index(key) for key in ACTION_KEYS if key in names), None)
    if action is None or "(" in names[action + 1 :][:1]:
        return None
    others = [
        n for n, name in enumerate(names) if n != action and not _OTHER_COLUMNS.fullmatch(name)
    ]
    named = [column for column in others if _ARGUMENT_COLUMN.fullmatch(names[column])]
    numbers = {column: re.sub(r"\D", "", names[column]) for column in named}
    if all(numbers.values()):  # arg1 comes before arg2, wherever their columns stand
        named.sort(key=lambda column: int(numbers[column]))
        in_order = iter(named)
        others = [next(in_order) if column in numbers else column for column in others]
    # A row may have more arguments than the header has names.
    return Header(delimiter, action, [*others, *range(len(names), len(names) + 30)], named)


def spellings(line: str) -> Iterator[Spelling]:
    """The readings of a line, the plainest first. It may still have its comment."""
    code = line.partition(";")[0].strip()
    yield from _as_plan_step(code)
    if stamp := _STAMP.match(code):
        yield from _as_plan_step(code[stamp.end() :])
    if code[:1] + code[-1:] == "[]":  # a list, as Python prints one
        yield from _as_plan_step(re.sub(r"""(?<![^\s,])["']|["'](?![^\s,])""", "", code[1:-1]))
    for delimiter in ",\t;":
        if delimiter in line or (delimiter == "," and '"' in line):
            cells = split_cells(line if delimiter == ";" else code, delimiter)
            while cells and _BOOKKEEPING.fullmatch(cells[0]):
                del cells[0]
            while cells:
                yield from _as_plan_step(" ".join(cells).strip())
                if not _BOOKKEEPING.fullmatch(cells.pop()):
                    break


def split_cells(line: str, delimiter: str) -> list[str]:
    """A delimiter within parentheses separates nothing."""
    import csv

    cells: list[str] = []
    try:
        pieces = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        pieces = [line]
    for piece in map(str.strip, pieces):
        if cells and cells[-1].count("(") > cells[-1].count(")"):
            cells[-1] += f" {piece}"
        else:
            cells.append(piece[1:-1] if piece[:1] + piece[1:][-1:] == "''" else piece)
    return cells


def _as_plan_step(text: str) -> Iterator[Spelling]:
    if step := _STEP.match(text):
        text = text[step.end() :]
    time, text = float(step[1]) if step else None, _DURATION.sub("", text).strip()
    if cost := _COST.search(text):  # or the argument, as in knock(3)
        bare = text[: cost.start()].strip()
        yield Spelling(time, bare, _terms(bare))
    yield Spelling(time, text, _terms(text))


def _terms(text: str) -> list[Atom]:
    if "(" not in text and ")" not in text:
        return [tuple(text.replace(",", " ").split())]
    pattern = _LISTED if text.startswith("(") else _CALLED
    terms, position = [], 0
    while match := pattern.match(text, position):
        terms.append(tuple(" ".join(match.groups()).replace(",", " ").split()))
        position = match.end()
    return terms if position == len(text) else []
