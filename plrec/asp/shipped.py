"""The outlines of the shipped encodings by checksum, so that no start has to parse those.

`make outlines` writes them again. Until then an edited file is parsed at each start.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

from plrec.asp.outline import Outline

STORE = Path(__file__).with_name("shipped.json")


def key_of(path: Path, text: str) -> str:
    name = "/".join(path.parts[-2:]) if path.parent.parent.name == "variants" else path.name
    return f"{name} {crc32(text.encode('utf-8', 'surrogateescape')):08x} {len(text)}"


def stored_outline(key: str) -> Outline | None:
    return Outline(*fields) if (fields := _stored().get(key)) else None


def shipped_declarations() -> set[str]:
    """All inputs and hooks."""
    return {predicate for fields in _stored().values() for predicate in Outline(*fields).declared}


def as_stored(outlines: Mapping[str, Outline]) -> str:
    lines = (f"{json.dumps(key)}: {json.dumps(outlines[key])}" for key in sorted(outlines))
    return "{\n" + ",\n".join(lines) + "\n}\n"


@cache
def _stored() -> dict[str, list[Any]]:
    stored: dict[str, list[Any]] = json.loads(STORE.read_bytes())
    return stored
