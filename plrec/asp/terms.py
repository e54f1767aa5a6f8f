"""Shown atoms are read as text, which is several times faster than through `clingo.Symbol`."""

import re

_PIECE = re.compile(r'"(?:[^"\\]|\\.)*"|[(),]')
# The usual case: plain arguments, then one that nests only to the right, as nodes do.
_ONE_NESTED = re.compile(r"((?:\w+,)*)(\w+\([\w,(]*\)+)")


def split(term: str) -> tuple[str, list[str]]:
    """The name and the arguments of a term: `f(1,g(2,3))` gives `f` and `1`, `g(2,3)`."""
    name, _, rest = term.partition("(")
    if not rest or term.startswith('"'):
        return term, []
    inner = rest[:-1]
    if "(" not in inner and '"' not in inner:
        return name, inner.split(",")
    if simple := _ONE_NESTED.fullmatch(inner):
        return name, [*simple[1].split(",")[:-1], simple[2]]
    arguments, depth, start = [], 0, 0
    for piece in _PIECE.finditer(inner):
        text = piece.group()
        depth += (text == "(") - (text == ")")
        if text == "," and depth == 0:
            arguments.append(inner[start : piece.start()])
            start = piece.end()
    return name, [*arguments, inner[start:]]
