"""The times of events, as numbers that can be compared."""

import re
from collections.abc import Sequence
from datetime import datetime
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise
from math import isfinite, nan
from typing import NamedTuple

from plrec.reading.observations.options import DAY_FIRST, MONTH_FIRST

_EPOCH = datetime(1970, 1, 1)
_DAY = 86_400
_NUMBER = re.compile(r"([-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?(ms|s|sec|min|h)?")
_UNITS = {None: 1, "ms": 0.001, "s": 1, "sec": 1, "min": 60, "h": 3600}
_CLOCK = re.compile(r"(?<![\d+])(\d{1,2}):(\d\d)(?::(\d\d))?(?:[.,:](\d+))?(?!\d)")
_CLOCK_ALONE = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d))?(?:[.,](\d+))? ?([ap]m)?")
_DAY_AND_MONTH = re.compile(r"(?<![\d./-])(\d{1,2})([-/.])(\d{1,2})\2(?:\d{4}|\d\d)(?!\d)")
# Hours ahead of UTC. Any other abbreviation is taken as no zone at all.
_ZONES = {
    **{"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2},
    **{"EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5},
    **{"MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}


class Kind(IntEnum):
    NUMBER = 0
    CLOCK = 1  # a time of day with no date
    LOCAL = 2  # a date with no offset, which is taken as UTC
    ZONED = 3
    PLAN = 4  # a number in the units of the task, as a temporal plan has it


class Moment(NamedTuple):
    """Seconds if the day stands before the month, and if it stands after it.

    The two differ only for dates such as 01/02/2026. A reading that is impossible is NaN.
    """

    day_first: float
    month_first: float
    kind: Kind


def read_moment(text: str, date_order: str | None = None) -> Moment | None:
    """Read a number, a time of day or a date. Gives None for anything else."""
    text = text.strip()
    if number := _NUMBER.fullmatch(text.lower()):
        seconds = float(number[1].replace(",", ".")) * _UNITS[number[2]]
        return Moment(seconds, seconds, Kind.NUMBER) if isfinite(seconds) else None
    try:
        return _of_date(datetime.fromisoformat(text))
    except ValueError:
        pass
    if clock := _CLOCK_ALONE.fullmatch(text.lower()):
        days, hours, minutes, whole = (int(part or 0) for part in clock.groups()[:4])
        hours = hours % 12 + 12 * (clock[6] == "pm") if clock[6] else hours
        seconds = days * _DAY + hours * 3600 + minutes * 60 + whole + float(f"0.{clock[5] or 0}")
        return Moment(seconds, seconds, Kind.CLOCK)
    # dateutil is slow, so it reads each hour once, and the minutes are added here.
    seconds = 0.0
    if (clock := _CLOCK.search(text)) and int(clock[2]) < 60 and int(clock[3] or 0) <= 60:
        seconds = int(clock[2]) * 60 + int(clock[3] or 0) + float(f"0.{clock[4] or 0}")
        text = f"{text[: clock.start()].rstrip(':')} {clock[1]}:00:00{text[clock.end() :]}"
    if (hour := _read_hour(text, date_order)) is None:
        return None
    return Moment(hour.day_first + seconds, hour.month_first + seconds, hour.kind)


def in_seconds(times: Sequence[float]) -> Sequence[float]:
    """Bring epoch numbers in milliseconds, microseconds or nanoseconds to seconds.

    Other numbers may count anything, so they stay as they are unless all look like epochs.
    """
    if max(times, default=0) < 1e12:
        return times
    scales = [next((s for s in (1, 1e3, 1e6, 1e9) if 1e9 <= t / s < 4e9), None) for t in times]
    if None in scales:
        return times
    return [time / (scale or 1) for time, scale in zip(times, scales, strict=True)]


def past_midnight(times: Sequence[float]) -> list[float] | None:
    """Return times of day with the early ones moved to the next day, if only that explains their
    order.
    """

    def is_sorted(values: Sequence[float]) -> bool:
        return all(a <= b for a, b in pairwise(values)) or all(a >= b for a, b in pairwise(values))

    if max(times) - min(times) <= _DAY / 2 or all(a <= b for a, b in pairwise(times)):
        return None
    moved = [time + _DAY * (time < _DAY / 2) for time in times]
    return moved if is_sorted(moved) and max(moved) - min(moved) < _DAY / 2 else None


def _of_date(date: datetime) -> Moment:
    seconds = date.timestamp() if date.tzinfo else (date - _EPOCH).total_seconds()
    return Moment(seconds, seconds, Kind.ZONED if date.tzinfo else Kind.LOCAL)


@lru_cache(65_536)
def _read_hour(text: str, date_order: str | None) -> Moment | None:
    if not (numeric := _DAY_AND_MONTH.search(text)):
        return _parsed(text, day_first=False)
    first, second = int(numeric[1]), int(numeric[3])
    if not date_order and numeric[2] == ".":  # only those who put the day first write dots
        date_order = DAY_FIRST if second <= 12 else MONTH_FIRST
    day = _parsed(text, day_first=True) if second <= 12 and date_order != MONTH_FIRST else None
    month = _parsed(text, day_first=False) if first <= 12 and date_order != DAY_FIRST else None
    if date_order or not (either := day or month):
        return day or month
    return Moment(day.day_first if day else nan, month.day_first if month else nan, either.kind)


def _parsed(text: str, day_first: bool) -> Moment | None:
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> int | None:
        return _ZONES[name] * 3600 if offset is None and name in _ZONES else offset

    if not re.search(r"\d\D+\d", text):
        return None
    # dateutil reads UTC+1 as POSIX does, an hour behind. People mean an hour ahead.
    text = re.sub(r"(?i)(?:utc|gmt)(?=[-+]\d)| *\([^()]*\)$|\[[^][]*\]$", "", text)
    try:
        return _of_date(
            parser.parse(text, default=datetime(2000, 1, 1), dayfirst=day_first, tzinfos=zone)
        )
    except (ValueError, OverflowError):
        return None
