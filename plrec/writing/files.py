"""Writing files without losing any."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from plrec.errors import InputError


def check_target(target: Path, suffixes: Collection[str], inputs: Iterable[Path | None]) -> None:
    if suffixes and not target.name.lower().endswith(tuple(suffixes)):
        raise InputError(f"the name must end in {' or '.join(suffixes)}", str(target))
    for path in inputs:
        if path and path.exists() and target.exists() and target.samefile(path):
            raise InputError("this is also an input; choose another name", str(target))


def write_file(target: Path, content: bytes) -> None:
    """An earlier file of that name stays whole until the new one is."""
    try:
        if target.is_symlink() or (target.exists() and not target.is_file()):
            target.write_bytes(content)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", str(target)) from None
