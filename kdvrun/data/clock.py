"""Reading clock times and dates, and turning them into seconds."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from itertools import product
from typing import NamedTuple

import numpy as np

from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_MINUTE = 60
_HOUR = 3600
_DAY = 86400

_TIMESTAMP = re.compile(
    r"""
    (?=.)  # any part may be left out, but not all
    (?P<date>
        (?P<date1>\d{4}|\d\d?) (?P<mark>[-/.]) (?P<date2>\d\d?) (?P=mark) (?P<date3>\d{4}|\d\d?)
        (?:,?[t _]+|$)
    )?
    (?: (?P<days>-?\d{1,6}) [ ] days? (?:,?[ ]\+?|$) )?  # as pandas and Python write a duration
    (?:
        (?P<clock1>\d{1,6}) : (?P<clock2>\d\d|\d(?=:)) (?::(?P<clock3>\d\d?))?
        (?P<fraction>[.,]\d+)?
        [ ]? (?: (?P<am_pm>[ap]) \.?m\.? )?
        [ ]? (?P<zone> z | utc | gmt | (?:utc|gmt)? [-+]\d\d?(?::?\d\d)? )?
    )?
    """,
    re.ASCII | re.VERBOSE,
)
_ZONE = re.compile(r"(?:z|utc|gmt)?(?:(?P<sign>[-+]?)(?P<hours>\d\d??):?(?P<minutes>\d\d)?)?")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATES_WITH_A_NAMED_MONTH = (
    re.compile(rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ](?P<day>\d\d?)"),
    re.compile(rf"(?P<day>\d\d?)\.?[-/ ]?{_MONTH}[-/ ]?(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"{_MONTH}[-/ ](?P<day>\d\d?),?[-/ ](?P<year>\d{{4}})"),
)
_FIRST_SHORT_YEAR = 1969  # years of two digits run from it to 2068, as POSIX has them

_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "dmy", "mdy", "ymd"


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
    is_duration: bool = False
    """Whether it counts days, and so is a length of time and not a moment."""

    def since(self, origin: "Timestamp") -> float:
        """The seconds since the origin. Unless both have dates, they may be off by whole cycles."""
        days = zones = 0
        if self.day is not None and origin.day is not None:
            days = self.day - origin.day
        if self.zone is not None and origin.zone is not None:
            zones = self.zone - origin.zone
        return days * _DAY - zones + (self.second - origin.second)


def _fields(text: str) -> dict[str, str] | None:
    """The parts of a text that has the form of a timestamp, with "" for those that it lacks."""
    text = text.strip().lower()
    match = _TIMESTAMP.fullmatch(text) or _TIMESTAMP.fullmatch(_with_numbered_month(text))
    return match.groupdict("") if match else None


def _with_numbered_month(text: str) -> str:
    """The text with 2024-5-12 in place of a date such as 12-may-2024."""
    for form in _DATES_WITH_A_NAMED_MONTH:
        if match := form.match(text):
            month = _MONTHS.index(match["month"]) + 1
            return f"{full_year(match['year'])}-{month}-{match['day']}{text[match.end() :]}"
    return text


def full_year(digits: str) -> int:
    """The year that two or four digits stand for."""
    if len(digits) > 2:
        return int(digits)
    return _FIRST_SHORT_YEAR + (int(digits) - _FIRST_SHORT_YEAR) % 100


def is_timestamp(cell: str) -> bool:
    """Whether a cell has the form of a date, a clock time, both, or a duration."""
    return _fields(cell) is not None


def date_in(cell: str) -> str:
    """The date in a timestamp, without its clock time; "" if it has none."""
    fields = _fields(cell)
    return fields["date"].rstrip(",t _") if fields else ""


def seconds_of_day(cell: str) -> float | None:
    """The seconds since midnight in a timestamp, whatever its date; None if there is none."""
    fields = _fields(cell)
    try:
        return _parse_clock(fields, in_minutes=False)[0] if fields else None
    except ValueError:
        return None


def are_date_and_time(first: str, second: str) -> bool:
    """Whether two cells are a date and its clock time."""
    if not first or ":" in first or ":" not in second:
        return False
    return is_timestamp(f"{first} {second}")


def parse_timestamp(
    text: str, order: str = _DAY_FIRST, in_minutes: bool = False
) -> Timestamp | None:
    """The date or clock time in a text; None if it is not a valid one.

    `order` is that of a date that does not begin with four digits. `12:30.5` is minutes and
    seconds, and so is `12:30` with `in_minutes`. Otherwise that is hours and minutes.
    """
    fields = _fields(text)
    if fields is None:
        return None
    try:
        day = _parse_date(fields, order)
        second, cycle = _parse_clock(fields, in_minutes and day is None)
    except ValueError:
        return None
    second += _DAY * int(fields["days"] or 0)
    return Timestamp(day, second, parse_zone(fields["zone"]), cycle, bool(fields["days"]))


def possible_meanings(text: str, beside: Timestamp) -> list[Timestamp]:
    """What a timestamp may mean beside another of the same clock, the likeliest first."""
    ways = product(_possible_orders(text), dict.fromkeys([beside.cycle == _HOUR, False]))
    return [stamp for way in ways if (stamp := parse_timestamp(text, *way))]


def _parse_date(fields: dict[str, str], order: str) -> int | None:
    """The ordinal of the date, if one is given. An impossible date raises ValueError."""
    if not fields["date"]:
        return None
    if len(fields["date1"]) == 4:
        order = _YEAR_FIRST
    part = dict(zip(order, (fields["date1"], fields["date2"], fields["date3"]), strict=True))
    return date(full_year(part["y"]), int(part["m"]), int(part["d"])).toordinal()


def _parse_clock(fields: dict[str, str], in_minutes: bool) -> tuple[float, int]:
    """The seconds that the clock shows, and its cycle. An impossible time raises ValueError."""
    first, second, third = (int(fields[key] or 0) for key in ("clock1", "clock2", "clock3"))
    if second > 59 or third > 60:  # 60 is a leap second
        raise ValueError("no such clock time")
    fraction = float("0" + fields["fraction"].replace(",", "."))
    if not fields["clock3"] and (fields["fraction"] or in_minutes):
        return _MINUTE * first + second + fraction, _HOUR
    hours = first
    if fields["am_pm"] == "a":
        hours = first % 12
    elif fields["am_pm"] == "p":
        hours = first % 12 + 12
    return _HOUR * hours + _MINUTE * second + third + fraction, _DAY


def parse_zone(text: str) -> int | None:
    """The seconds by which a time zone such as +02:00 is ahead of UTC; None if it is no zone."""
    match = _ZONE.fullmatch(text) if text else None
    if match is None:
        return None
    seconds = int(match["hours"] or 0) * _HOUR + int(match["minutes"] or 0) * _MINUTE
    return -seconds if match["sign"] == "-" else seconds


class _Reading(NamedTuple):
    """One way to read a column of timestamps."""

    elapsed: Array
    """Seconds since the origin."""
    origin: Timestamp


def to_seconds(
    cells: Sequence[str], place: Callable[[int], str], in_minutes: bool
) -> tuple[Array, Timestamp, tuple[Notice, ...]]:
    """A column of timestamps as seconds since the first, with that timestamp and any notices.

    An empty cell gives NaN. `place` names a cell, by its index, in messages.
    """
    filled = [at for at, cell in enumerate(cells) if cell]
    stamps = [cells[at] for at in filled]
    readings = _possible_readings(stamps, lambda k: place(filled[k]), in_minutes)
    # With its day and month swapped, a record would jump by a month at midnight.
    spans = [np.ptp(reading.elapsed) for reading in readings]
    elapsed, origin = readings[int(np.argmin(spans))]

    notices = []
    if origin.day is None and not origin.is_duration:
        elapsed = np.unwrap(elapsed, period=origin.cycle)  # go on counting past midnight
    if origin.day is not None and any(reading.origin != origin for reading in readings):
        day = date.fromordinal(origin.day)
        cause = f"{place(filled[0])}: the date in {stamps[0]} is read as {day:%d %B %Y}"
        notices.append(Notice("ambiguous-date", cause, f"write it as {day} to be sure"))

    seconds = np.full(len(cells), np.nan)
    seconds[filled] = elapsed.round(9)  # to nanoseconds, which removes the subtraction's round-off
    return seconds, origin, tuple(notices)


def _possible_orders(cell: str) -> list[str]:
    """The orders in which a timestamp's date may be written, the likeliest first."""
    fields = _fields(cell)
    if fields is None or not fields["date"] or len(fields["date1"]) == 4 or fields["mark"] == ".":
        return [_DAY_FIRST]
    if len(fields["date3"]) == 4:
        return [_DAY_FIRST, _MONTH_FIRST]
    if fields["am_pm"]:  # as American loggers write
        return [_MONTH_FIRST, _DAY_FIRST, _YEAR_FIRST]
    return [_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST]


def _possible_readings(
    cells: Sequence[str], place: Callable[[int], str], in_minutes: bool
) -> list[_Reading]:
    """The readings, one for each order of the date, under which every cell is a valid timestamp."""
    readings, failed_at = [], []
    for order in _possible_orders(cells[0]):
        stamps = _parse_while_valid(cells, order, in_minutes)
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


def _parse_while_valid(cells: Sequence[str], order: str, in_minutes: bool) -> list[Timestamp]:
    """The timestamps before the first bad cell. Either all have a date, or none has."""
    stamps: list[Timestamp] = []
    for cell in cells:
        stamp = parse_timestamp(cell, order, in_minutes)
        if stamp is None:
            break
        if stamps and (stamp.day is None) != (stamps[0].day is None):
            break
        stamps.append(stamp)
    return stamps
