"""Progress bars on standard error."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def progress_bar(
    items: Iterable[_Item], doing: str, unit: str, total: int | None = None
) -> "tqdm[_Item]":
    # A log file gets a line now and then, not ten a second.
    interval = 0.1 if sys.stderr.isatty() else 10
    return tqdm(items, doing, total, unit=f" {unit}", mininterval=interval, disable=total == 0)
