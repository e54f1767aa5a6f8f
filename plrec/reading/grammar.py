"""The `pddl` package's grammar, loaded quickly and without the validation built on it."""

import os
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from lark import Lark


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

    with suppress(OSError, RuntimeError):  # a read-only or missing home only costs time
        return build(_private_cache_file())
    return build(False)


def _private_cache_file() -> str | bool:
    """Lark's cache is a pickle, so use it only where no one else can write."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "plrec-asp"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return False
    return str(folder / "grammar.pickle")
