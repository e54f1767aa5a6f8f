"""What an encoding derives, reads and shows."""

from typing import NamedTuple


class Outline(NamedTuple):
    """Predicates are written name/arity, each with the line where it first stands.

    `fingerprint` is a hash of the parsed rules. Comments, layout and order do not change it.
    """

    fingerprint: str
    heads: dict[str, int]
    reads: dict[str, int]
    shows: dict[str, int]
    declared: dict[str, int]  # by #defined
    externals: dict[str, int]  # those that are not true by themselves
    lower_layers: dict[str, int]  # those that are read with layer-1 as their last argument
    constants: list[str]
    strings: list[tuple[str, str, int]]  # such as "(on a b)": text, predicate or "", line


def name_of(predicate: str) -> str:
    return predicate.partition("/")[0]


def arity_of(predicate: str) -> int:
    return int(predicate.partition("/")[2])
