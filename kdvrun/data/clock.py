"""Reading clock times and dates, and turning them into seconds."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_MINUTE = 60
_HOUR = 3600
_DAY = 86400

SECONDS_PER_UNIT = {
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e-6),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}

_TIMESTAMP = re.compile(
    r"""
    (?=.)  # the date or the clock time may be left out, but not both
    (?:
        (?P<date1>\d{4}|\d\d?) (?P<mark>[-/.]) (?P<date2>\d\d?) (?P=mark) (?P<date3>\d{4}|\d\d?)
        (?:[t _]+|$)
    )?
    (?:
        (?P<clock1>\d\d?) : (?P<clock2>\d\d) (?::(?P<clock3>\d\d))? (?P<fraction>[.,]\d+)?
        [ ]? (?P<am_pm>[ap]m)?
        [ ]? (?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?
    )?
    """,
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[-/]")  # as in 05/06/2024


class Timestamp(NamedTuple):
    """A clock time, with its date and its time zone if they are known."""

    day: int | None
    """The date, as `date.toordinal` counts it."""
    second: float
    """Seconds since midnight."""
    zone: int | None = None
    """Seconds ahead of UTC."""
    cycle: int = _DAY
    """The seconds after which a clock without a date shows the same time again."""

    def since(self, origin: "Timestamp") -> float:
        """The seconds since the origin. Unless both have dates, they may be off by whole cycles."""
        days = zones = 0
        if self.day is not None and origin.day is not None:
            days = self.day - origin.day
        if self.zone is not None and origin.zone is not None:
            zones = self.zone - origin.zone
        return days * _DAY - zones + (self.second - origin.second)


def is_timestamp(cell: str) -> bool:
    """Whether a cell has the form of a date, a clock time or both."""
    return _TIMESTAMP.fullmatch(cell) is not None


def are_date_and_time(first: str, second: str) -> bool:
    """Whether two cells are a date and its clock time."""
    if not first or ":" in first or ":" not in second:
        return False
    return is_timestamp(f"{first} {second}")


def parse_timestamp(text: str, month_first: bool = False) -> Timestamp | None:
    """The date or clock time in a text; None if it is not a valid one.

    `12:30` is hours and minutes, and `12:30.5` is minutes and seconds.
    """
    match = _TIMESTAMP.fullmatch(text.strip().lower())
    if match is None:
        return None
    fields = match.groupdict("")
    try:
        day = _parse_date(fields, month_first)
        second, cycle = _parse_clock(fields)
    except ValueError:
        return None
    return Timestamp(day, second, _parse_zone(fields["zone"]), cycle)


def _parse_date(fields: dict[str, str], month_first: bool) -> int | None:
    """The ordinal of the date, if one is given. An impossible date raises ValueError."""
    parts = fields["date1"], fields["date2"], fields["date3"]
    if not fields["date1"]:
        return None
    if len(fields["date1"]) == 4:
        year, month, day = parts
    elif month_first and fields["mark"] != ".":  # a date with points has its day first
        month, day, year = parts
    else:
        day, month, year = parts
    if len(year) != 4:
        raise ValueError("the year needs four digits")
    return date(int(year), int(month), int(day)).toordinal()


def _parse_clock(fields: dict[str, str]) -> tuple[float, int]:
    """The seconds that the clock shows, and its cycle. An impossible time raises ValueError."""
    first, second, third = (int(fields[key] or 0) for key in ("clock1", "clock2", "clock3"))
    if fields["fraction"] and not fields["clock3"]:
        hours, minutes, seconds = 0, first, second
        cycle = _HOUR
    else:
        hours, minutes, seconds = first, second, third
        cycle = _DAY
    if minutes > 59 or seconds > 60:  # 60 is a leap second
        raise ValueError("no such clock time")
    if fields["am_pm"] == "am":
        hours = hours % 12
    elif fields["am_pm"] == "pm":
        hours = hours % 12 + 12
    fraction = float("0" + fields["fraction"].replace(",", "."))
    return _HOUR * hours + _MINUTE * minutes + seconds + fraction, cycle


def _parse_zone(text: str) -> int | None:
    """The seconds by which a time zone such as +02:00 is ahead of UTC, if one is given."""
    if not text:
        return None
    if text in ("z", "utc", "gmt"):
        return 0
    digits = text[1:].replace(":", "")
    seconds = int(digits[:2]) * _HOUR + int(digits[2:] or 0) * _MINUTE
    return -seconds if text.startswith("-") else seconds


class _Reading(NamedTuple):
    """One way to read a column of timestamps."""

    elapsed: Array
    """Seconds since the origin."""
    origin: Timestamp


def to_seconds(
    cells: Sequence[str], place: Callable[[int], str]
) -> tuple[Array, Timestamp, tuple[Notice, ...]]:
    """A column of timestamps as seconds since the first, with that timestamp and any notices.

    An empty cell gives NaN. `place` names a cell, by its index, in messages.
    """
    filled = [at for at, cell in enumerate(cells) if cell]
    readings = _possible_readings([cells[at] for at in filled], lambda k: place(filled[k]))
    # With its day and month swapped, a record would jump by a month at midnight.
    elapsed, origin = min(readings, key=lambda reading: np.ptp(reading.elapsed))

    first, where = cells[filled[0]], place(filled[0])
    notices = []
    if origin.day is None:
        elapsed = np.unwrap(elapsed, period=origin.cycle)  # go on counting past midnight
        if re.fullmatch(r"\d+:\d+", first):
            cause = f"{where}: {first} is read as hours and minutes"
            notices.append(Notice("ambiguous-clock-time", cause, f"if it is not, write 0:{first}"))
    elif any(reading.origin != origin for reading in readings):
        day = date.fromordinal(origin.day)
        cause = f"{where}: the date in {first} is read as {day:%d %B %Y}"
        notices.append(Notice("ambiguous-date", cause, f"write it as {day} to be sure"))

    seconds = np.full(len(cells), np.nan)
    seconds[filled] = elapsed.round(9)  # to nanoseconds, which removes the subtraction's round-off
    return seconds, origin, tuple(notices)


def _possible_readings(cells: Sequence[str], place: Callable[[int], str]) -> list[_Reading]:
    """The readings, day first and month first, under which every cell is a valid timestamp."""
    orders = [False, True] if _DAY_OR_MONTH_FIRST.match(cells[0]) else [False]
    readings, failed_at = [], []
    for month_first in orders:
        stamps = _parse_while_valid(cells, month_first)
        if len(stamps) == len(cells):
            origin = stamps[0]
            readings.append(_Reading(np.array([stamp.since(origin) for stamp in stamps]), origin))
        else:
            failed_at.append(len(stamps))
    if not readings:
        at = max(failed_at)  # the reading that got furthest is the likelier one
        raise InputError(
            f"{place(at)}: t is {str(cells[at])[:60]!r}; write every time in one form, as in "
            "12:30:01.5 or 2024-05-12 12:30:01.5"
        )
    return readings


def _parse_while_valid(cells: Sequence[str], month_first: bool) -> list[Timestamp]:
    """The timestamps before the first bad cell. Either all have a date, or none has."""
    stamps: list[Timestamp] = []
    for cell in cells:
        stamp = parse_timestamp(cell, month_first)
        if stamp is None:
            break
        if stamps and (stamp.day is None) != (stamps[0].day is None):
            break
        stamps.append(stamp)
    return stamps
