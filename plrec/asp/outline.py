"""What an encoding derives, reads and shows, and where."""

from typing import NamedTuple

Place = tuple[int, int]  # a line and a column, both from 1


class Outline(NamedTuple):
    """Predicates are written name/arity, each with the line where it first stands."""

    heads: dict[str, int]
    reads: dict[str, int]
    shows: dict[str, int]
    declared: dict[str, int]  # by #defined
    externals: dict[str, int]  # those that are not true by themselves
    constants: list[str]
    mentions: list[tuple[str, Place]]  # every place where a predicate's name starts
    show_spans: list[tuple[Place, Place]]
    lower_layers: list[tuple[str, Place, Place, Place]]  # an atom, and the span of its layer-1
    spelled: list[tuple[str, str, int]]  # strings like "(on a b)": text, predicate or "", line


def name_of(predicate: str) -> str:
    return predicate.partition("/")[0]


def arity_of(predicate: str) -> int:
    return int(predicate.partition("/")[2])
