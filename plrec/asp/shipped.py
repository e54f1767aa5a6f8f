"""Checksums of the encodings as they are shipped, which tell an edited file from those.

`make checksums` writes them again, after an edit that is to be shipped.
"""

from functools import cache
from pathlib import Path
from zlib import crc32

from plrec.reading.source import read_source

CHECKSUMS = Path(__file__).with_name("shipped.txt")


def is_shipped(path: Path, text: str) -> bool:
    return _entry(path, text) in _entries()


def listing(folder: Path) -> str:
    entries = (_entry(path, read_source(path).text) for path in folder.rglob("*.lp"))
    return "".join(f"{entry}\n" for entry in sorted(entries))


@cache
def _entries() -> set[str]:
    return set(CHECKSUMS.read_text().splitlines())


def _entry(path: Path, text: str) -> str:
    name = "/".join(path.parts[-2:]) if path.parent.parent.name == "variants" else path.name
    return f"{name} {crc32(text.encode('utf-8', 'surrogateescape')):08x} {len(text)}"
