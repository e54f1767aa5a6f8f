"""Warnings, of which many of one kind are summed up."""

from collections import Counter

SHOWN_OF_A_KIND = 3


class Warnings:
    """Its size does not depend on how many are added."""

    def __init__(self) -> None:
        self.shown: list[str] = []
        self._counts: Counter[str] = Counter()

    def add(self, kind: str, text: str) -> None:
        """`kind` completes "and 5 more ...", as "of wrong types" does."""
        self._counts[kind] += 1
        if self._counts[kind] <= SHOWN_OF_A_KIND:
            self.shown.append(text)

    def listed(self) -> list[str]:
        surplus = {kind: count - SHOWN_OF_A_KIND for kind, count in self._counts.items()}
        return self.shown + [f"and {n:,} more {kind}" for kind, n in surplus.items() if n > 0]


def is_count(warning: str) -> bool:
    """Whether it sums up others, and so changes with each of those."""
    return warning.startswith("and ")
