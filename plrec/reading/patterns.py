"""Regular expressions that most runs never need, and so should not pay for at the start."""

import re
from typing import Any, cast


class _Late:
    def __init__(self, pattern: str, flags: int) -> None:
        self._arguments = pattern, flags

    def __getattr__(self, name: str) -> Any:
        method = getattr(re.compile(*self._arguments), name)
        setattr(self, name, method)
        return method


def compiled_late(pattern: str, flags: int = 0) -> re.Pattern[str]:
    return cast(re.Pattern[str], _Late(pattern, flags))
