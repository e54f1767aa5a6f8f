"""What all sessions of a recognizer have in common."""

from typing import Self


class Shared:
    """A base for what never changes with the observations. A copy of a session shares it."""

    def __deepcopy__(self, memo: object) -> Self:
        return self
