"""Pages that need no other file: a folder's markup, with its style and script put in."""

from collections.abc import Mapping
from pathlib import Path
from string import Template


def as_one_file(folder: Path, parts: Mapping[str, str]) -> str:
    """`parts` are markup, in which users' text is escaped already."""
    own = {
        path.stem: path.read_text(encoding="utf-8")
        for path in [*folder.glob("*.css"), *folder.glob("*.js")]
    }
    return Template((folder / "page.html").read_text(encoding="utf-8")).substitute({**own, **parts})
