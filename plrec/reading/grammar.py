"""The `pddl` package's grammar, loaded quickly and without the validation built on it."""

from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from lark import Lark

from plrec.cache import cache_folder


@cache
def pddl_parser() -> Lark:
    # Importing pddl to find its grammar would take longer than parsing with it.
    package = find_spec("pddl")
    assert package and package.origin, "pddl is a dependency"
    files = (
        Path(package.origin).with_name("parser") / "grammar.lark",
        Path(__file__).with_name("lenient.lark"),
    )
    grammar = "\n".join(file.read_text(encoding="utf-8") for file in files)

    def build(cache_file: str | bool) -> Lark:
        starts = ["domain", "problem", "conjunction"]
        return Lark(grammar, parser="lalr", lexer="basic", start=starts, cache=cache_file)

    # Lark keeps its tables as a pickle, which is safe as only the user can write to this folder.
    if folder := cache_folder():
        with suppress(OSError):
            return build(str(folder / "grammar.pickle"))
    return build(False)
