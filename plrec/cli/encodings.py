import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from plrec.asp.library import copy_builtin
from plrec.cli.display import tell


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put the copies.")],
) -> None:
    """Copy the encodings out for editing.

    A file that you have changed is never overwritten.
    """
    copies = copy_builtin(folder)
    tell(f"Copied {len(copies)} files. Use them with --encodings {shlex.quote(str(folder))}")
