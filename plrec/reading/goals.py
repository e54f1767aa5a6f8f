"""Goal files: one goal to a line, as a list of conditions."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from plrec.reading.formulas import Scope
from plrec.reading.syntax import Word, parse, split_words, subtrees
from plrec.task.formulas import COMPARISONS, TRUE, Formula, is_a, joined, subformulas
from plrec.task.lifted import Goal
from plrec.task.normalize import as_goal
from plrec.task.numbers import without_changing

_MAY_SPAN_LINES = ("and", "or", "not", "imply", "forall", "exists")


class Entry(NamedTuple):
    goal: Goal
    line: int
    last_line: int


def read_conjuncts(scope: Scope, words: list[Word]) -> list[Formula]:
    words = [word for word in words if word[1] not in (",", '"')]  # as spreadsheets save cells
    return [scope.condition(part) for part in subtrees(parse(scope.source, words, "conjunction"))]


def read_goals(scope: Scope, shared: Goal, dropped: Collection[str]) -> Iterator[Entry]:
    """The goals in file order. A connective that is still open goes on over the next lines."""
    words: list[Word] = []
    opened: list[int] = []
    for number, line in scope.source.code():
        for word in split_words([(number, line)]):
            if word[1] == "(":
                opened.append(len(words))
            elif word[1] == ")" and opened:
                opened.pop()
            words.append(word)
        if not opened or "".join(w for _, w in words[opened[0] + 1 :][:1]) not in _MAY_SPAN_LINES:
            yield _goal(scope, words, shared, dropped)
            words, opened = [], []
    if words:
        yield _goal(scope, words, shared, dropped)


def _goal(scope: Scope, words: list[Word], shared: Goal, dropped: Collection[str]) -> Entry:
    line, own = words[0][0], read_conjuncts(scope, words)
    if not (goal := as_goal([*own, *shared])):
        raise scope.source.error(line, "this goal has no atoms")
    if any(is_a(part, *COMPARISONS) for conjunct in own for part in subformulas(conjunct)):
        left = without_changing(joined("and", as_goal(own)), dropped)
        if left == TRUE:
            raise scope.source.unsupported(line, "goals that rest on changing numbers alone")
    return Entry(goal, line, words[-1][0])
