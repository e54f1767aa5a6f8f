"""Goal files: one conjunction to a line."""

from collections.abc import Iterator
from typing import NamedTuple

from plrec.reading.formulas import Scope
from plrec.reading.syntax import Word, parse, split_words
from plrec.task.lifted import Atom, Goal, spell


class Entry(NamedTuple):
    goal: Goal
    line: int
    last_line: int


def read_conjunction(scope: Scope, words: list[Word]) -> set[Atom]:
    words = [word for word in words if word[1] not in (",", '"')]  # as spreadsheets save cells
    return scope.conjunction(parse(scope.source, words, "conjunction"))


def read_goals(scope: Scope, shared_atoms: Goal) -> Iterator[Entry]:
    """The goals in file order. An `(and` that is still open goes on over the next lines."""
    words: list[Word] = []
    depth = 0
    for number, line in scope.source.code():
        words += split_words([(number, line)])
        depth += line.count("(") - line.count(")")
        if depth <= 0 or [word for _, word in words[:2]] != ["(", "and"]:
            yield _goal(scope, words, shared_atoms)
            words, depth = [], 0
    if words:
        yield _goal(scope, words, shared_atoms)


def _goal(scope: Scope, words: list[Word], shared_atoms: Goal) -> Entry:
    line = words[0][0]
    atoms = read_conjunction(scope, words).union(shared_atoms)
    if not atoms:
        raise scope.source.error(line, "this goal has no atoms")
    return Entry(tuple(sorted(atoms, key=spell)), line, words[-1][0])
