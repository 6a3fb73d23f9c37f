"""The times of a record in seconds, from whatever its file has, with no unit assumed in silence."""

import re
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from kdvrun.data.cf import moment_after
from kdvrun.data.clock import Timestamp, parse_zone, to_seconds
from kdvrun.data.formats.names import is_row_count
from kdvrun.data.formats.request import Columns
from kdvrun.data.units import SECONDS_PER_UNIT, Heading, seconds_in, words_of
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_SECOND = np.timedelta64(1, "s")
_ORIGIN_IN_UNIT = re.compile(r"(?:since|after|from) (.*\d.*)")
_ZONE_IN_HEADING = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?[-+] ?\d\d?(?::?\d\d)?)?\b")
_TWO_FIELDS = re.compile(r"\d+:\d+")  # as in 12:30
_MINUTES_AND_SECONDS = re.compile(r"(m|mm|min|minutes?)(:\w+)?")
_HOURS_AND_MINUTES = re.compile(r"(h|hh|hr|hours?)(:\w+)?")
_SAYS_NOTHING_OF_THE_UNIT = re.compile(
    r"time|timestamp|stamp|date|elapsed|rel|relative|abs|absolute|local|utc|gmt|unix|epoch|"
    r"value|values|vec|vector|axis|since|from|start|-*"
)


class _Epoch(NamedTuple):
    """A count of time that programs use, and the range of its values in our own era."""

    name: str
    unit: str
    low: float
    high: float
    origin: Timestamp | None


_UNIX = Timestamp(date(1970, 1, 1).toordinal(), 0.0, zone=0)
_MATLAB = Timestamp(date(1, 1, 1).toordinal() - 367, 0.0)  # its day 367 begins the year 1
_SPREADSHEET = _Epoch(
    "a spreadsheet's count of days", "d", 2e4, 6e4, Timestamp(date(1899, 12, 30).toordinal(), 0.0)
)
_EPOCHS = (
    _SPREADSHEET,
    _Epoch("MATLAB's datenums", "d", 7.1e5, 7.6e5, _MATLAB),
    _Epoch("Julian dates", "d", 2.43e6, 2.48e6, None),
    _Epoch("Unix time in seconds", "s", 5e8, 2.5e9, _UNIX),
    _Epoch("LabVIEW's seconds since 1904", "s", 2.5e9, 5e9, None),
    _Epoch("Unix time in milliseconds", "ms", 5e11, 2.5e12, _UNIX),
    _Epoch("Unix time in microseconds", "us", 5e14, 2.5e15, _UNIX),
    _Epoch("Unix time in nanoseconds", "ns", 5e17, 2.5e18, _UNIX),
)
_MOST_SECONDS = 1e11  # three thousand years, so larger times are surely in a smaller unit
# A spreadsheet's days lie where seconds since midnight do. They are told apart by a span that is
# too short for seconds, or by a whole number of samples in what would be an hour.
_SHORTEST_SECONDS = 2
_HOURS_PER_DAY, _MINUTES_PER_DAY = 24, 1440
_WHOLE = 1e-3
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d")


class TimeKeys(NamedTuple):
    """What a config says of a file's times."""

    source: str
    """The file's name."""
    block: str
    rate: float | None
    unit: str | None
    is_inherited: bool = False
    """Whether the unit is that of another file, and so gives way to any that this one states."""

    def ask_for_unit(self, unit: str = "") -> str:
        """The advice to give `time_unit`, with the likely unit if there is one."""
        if unit:
            return f"if they are, give `{self.block}.time_unit: {unit}`"
        return f"give {self.block}.time_unit as one of s, ms, us, ns, min, h and d"


class Times(NamedTuple):
    seconds: Array
    origin: Timestamp | None = None
    """The clock time or date of t = 0, if it is known."""
    notices: tuple[Notice, ...] = ()


def read_times(columns: Columns, keys: TimeKeys) -> Times:
    """The time of each row. One that has none gets NaN."""
    if columns.x is None:
        if keys.rate is None:
            raise InputError(
                f"{keys.source} has no times; give {keys.block}.rate, its samples in a second"
            )
        return Times(np.arange(len(columns.u)) / keys.rate)
    if columns.x.dtype.kind == "f":
        return _from_numbers(columns.x, columns.heading, keys)
    if columns.x.dtype.kind in "mM":
        return _from_numpy(columns.x)
    return _from_timestamps(columns, keys)


def _from_numpy(times: Array) -> Times:
    """NumPy's durations as they are, and its dates as seconds since the first."""
    known = times[~np.isnat(times)]
    if times.dtype.kind == "m" or not known.size:
        return Times((times - times.dtype.type(0, "s")) / _SECOND)
    midnight = known[0].astype("datetime64[D]")
    day = datetime.fromisoformat(str(midnight)).toordinal()
    return Times((times - known[0]) / _SECOND, Timestamp(day, (known[0] - midnight) / _SECOND))


def _from_timestamps(columns: Columns, keys: TimeKeys) -> Times:
    """Clock times, dates or durations. A unit only tells whether 12:30 begins with minutes."""
    assert columns.x is not None
    cells, heading = columns.x.tolist(), columns.heading
    unit = heading.unit if keys.is_inherited and heading.unit else keys.unit or ""
    in_minutes = bool(_MINUTES_AND_SECONDS.fullmatch(unit))
    seconds, origin, notices = to_seconds(cells, columns.place, in_minutes)
    if origin.is_duration and origin.day is None:
        return Times(seconds + origin.second)

    at = next(at for at, cell in enumerate(cells) if cell)
    if _TWO_FIELDS.fullmatch(cells[at]) and not (in_minutes or _HOURS_AND_MINUTES.fullmatch(unit)):
        cause = f"{columns.place(at)}: {cells[at]} is read as hours and minutes"
        advice = f"give {keys.block}.time_unit as `h`, or as `min` for minutes and seconds"
        notices += (Notice("ambiguous-clock-time", cause, advice),)
    zone = _ZONE_IN_HEADING.search(" ".join([heading.name, *heading.below]).lower())
    if zone and origin.zone is None:
        origin = origin._replace(zone=parse_zone(zone[0].replace(" ", "")))
    return Times(seconds, origin, notices)


def _from_numbers(times: Array, heading: Heading, keys: TimeKeys) -> Times:
    known = times[np.isfinite(times)]
    if len(known) < 2:  # the caller refuses so few
        return Times(times)
    factor, notices = _seconds_per_unit(known, heading, keys)
    if stated_origin := _ORIGIN_IN_UNIT.search(heading.unit):
        origin = moment_after(stated_origin[1], factor * known[0], heading.calendar)
        if origin is not None:
            return Times(factor * (times - known[0]), origin, notices)
        cause = f"in {keys.source}, {heading.unit[:80]!r} gives no date that kdvrun can use"
        advice = "the times count from that origin, and cannot be set beside another file's dates"
        return Times(factor * times, None, (*notices, Notice("origin-not-read", cause, advice)))

    if factor != 1 and (keys.unit is None or keys.is_inherited):
        unit = heading.unit if seconds_in(heading.unit) else f"{keys.unit}, as the record's are"
        cause = f"the times of {keys.source} are taken to be in {unit}, and are turned into seconds"
        notices += (Notice("time-unit-converted", cause),)
    epoch = _epoch_of(known[0])
    is_epoch = epoch is not None and SECONDS_PER_UNIT[epoch.unit] == factor
    return Times(factor * times, epoch.origin if epoch and is_epoch else None, notices)


def _seconds_per_unit(
    known: Array, heading: Heading, keys: TimeKeys
) -> tuple[float, tuple[Notice, ...]]:
    """By the config, or else by the file. Without either it is 1, with a warning in any doubt."""
    stated = seconds_in(heading.unit)
    if keys.unit is not None and not (stated and keys.is_inherited):
        given = SECONDS_PER_UNIT[keys.unit]
        if stated in (None, given):
            return given, ()
        cause = (
            f"{keys.source} has its times in {heading.unit[:80]}, but they are read in "
            f"{keys.unit}, as {keys.block}.time_unit says"
        )
        return given, (Notice("time-unit-overruled", cause, "remove that if the file is right"),)
    if stated:
        return stated, ()
    doubt = _epoch_doubt(known, keys) or _heading_doubt(heading, keys)
    return 1.0, (doubt,) if doubt else ()


def _epoch_of(first: float) -> _Epoch | None:
    return next((epoch for epoch in _EPOCHS if epoch.low < first < epoch.high), None)


def _epoch_doubt(known: Array, keys: TimeKeys) -> Notice | None:
    """A warning if times with no unit look like an epoch's. Far too large ones are refused."""
    epoch = _epoch_of(known[0])
    if epoch is _SPREADSHEET and not _look_like_days(known):
        return None
    if _PACKED_DATE.fullmatch(f"{known[0]:.0f}"):
        raise InputError(
            f"the times of {keys.source} look like dates without their marks; write them as in "
            "2024-05-12 23:59:20"
        )
    if abs(known[0]) > _MOST_SECONDS:
        fault = f"look like {epoch.name}" if epoch else "are too large for seconds"
        advice = keys.ask_for_unit(epoch.unit if epoch else "")
        raise InputError(f"the times of {keys.source} {fault}; {advice}")
    if epoch is None and not _divide_evenly(known, _MINUTES_PER_DAY):
        return None
    name, unit = (epoch.name, epoch.unit) if epoch else ("fractions of a day", "d")
    cause = f"the times of {keys.source} look like {name}, and are read as seconds"
    return Notice("times-look-like-an-epoch", cause, keys.ask_for_unit(unit))


def _look_like_days(known: Array) -> bool:
    return np.ptp(known) < _SHORTEST_SECONDS or _divide_evenly(known, _HOURS_PER_DAY)


def _divide_evenly(days: Array, parts_per_day: int) -> bool:
    """Whether such a part of a day has a whole number of samples, if these times are in days."""
    with np.errstate(all="ignore"):
        samples = (len(days) - 1) / np.ptp(days) / parts_per_day
    return bool(samples > 1 - _WHOLE and abs(samples - np.rint(samples)) < _WHOLE)


def _heading_doubt(heading: Heading, keys: TimeKeys) -> Notice | None:
    """A warning if the heading of times with no known unit holds something that may be one."""
    name = heading.name[:80]
    if is_row_count(name):
        cause = f"in {keys.source}, {name!r} looks like a count of samples, but is read as seconds"
        advice = f"give {keys.block}.rate, the samples in a second, or {keys.block}.time_unit"
        return Notice("count-read-as-time", cause, advice)
    if heading.remark:
        cause = f"{keys.source} says {heading.remark!r}, but its times are read as seconds"
        return Notice("time-unit-in-a-remark", cause, keys.ask_for_unit())
    _, *suffixes = words_of(re.sub(r"(?i)[ _]of[ _]day", "", name)) or [""]
    if suffixes[-1:] == ["time"] or (len(suffixes) == 1 and re.fullmatch(r"\d", suffixes[0])):
        suffixes = []  # as in `logger time` and `time_2`
    unknown = [
        text
        for text in (heading.unit, *suffixes)
        if not all(map(_SAYS_NOTHING_OF_THE_UNIT.fullmatch, text.split()))
    ]
    if not unknown:
        return None
    cause = (
        f"in {keys.source}, {unknown[0][:80]!r} in the heading of the times is not a unit that "
        "kdvrun knows, so they are read as seconds"
    )
    return Notice("time-unit-unknown", cause, keys.ask_for_unit())
