"""Reading a record, which is u against time at one place, from a data file."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kdvrun.data import limits
from kdvrun.data.clock import SECONDS_PER_UNIT, Timestamp, parse_timestamp, to_seconds
from kdvrun.data.files import locate, read_columns
from kdvrun.data.formats.request import Columns, FileOptions, Request
from kdvrun.data.gaps import bridge_gaps
from kdvrun.data.noise import rms_noise
from kdvrun.data.samples import check_count, check_samples
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_SAME_TIME = 1e-9  # seconds; clock times are read to this precision

# Spreadsheets count days from 1900. Times look like that if they start between these counts, in
# the years 1954 to 2064, and if as seconds they would make an unusually short record.
_EARLIEST_DAY, _LATEST_DAY = 2e4, 6e4
_SHORTEST_SECONDS = 2


class RecordOptions(FileOptions):
    """The keys that a config may give with the file of a record."""

    t: str | None = None
    start: str | None = None
    end: str | None = None
    """`start` and `end` cut out a part. Each is seconds, a clock time or a date."""


@dataclass(frozen=True, eq=False)
class TimeRecord:
    """The checked samples of a record, with `offset` and `scale` applied."""

    t: Array
    """The times in seconds, increasing, and as uneven as in the file."""
    u: Array
    noise: float
    """The RMS noise or rounding of u."""
    origin: Timestamp | None
    """The clock time or date of t = 0, if the file has them."""
    notices: tuple[Notice, ...]


def read_record(
    options: RecordOptions,
    folder: Path,
    block: str = "record",
    beside: TimeRecord | None = None,
    bridge: bool = True,
) -> TimeRecord:
    """Read a record from its file, cut it to `start` and `end`, and bridge its short gaps.

    `block` is where the options stand in the config, and `folder` is where paths start. Clock
    times count from the file's first, or from the origin of the record that it lies `beside`.
    Without `bridge`, gaps of any length are left out.
    """
    source = options.file
    columns = read_columns(locate(source, folder), Request(options, block, "t"))
    t, origin, time_notices = _times_in_seconds(columns, source)
    notices = [*columns.notices, *time_notices]
    check_count(int(np.isfinite(t).sum()), source)

    if beside is not None:
        if origin is not None and beside.origin is not None:
            t = t + _seconds_since(origin, beside.origin, beside.t[0], beside.t[-1])
            origin = beside.origin
        elif origin is not None or beside.origin is not None:
            cause = (
                f"only one of {source} and the record has clock times; its first is taken as t = 0"
            )
            notices.append(Notice("clocks-not-shared", cause))

    rows, blank_rows, window_notices = _rows_in_window(t, columns.u, origin, options, block)
    data = check_samples(
        columns.u[rows], t[rows], source, lambda at: columns.place(rows[at]), {}, "t"
    )
    notices += [*window_notices, *data.notices]
    rows_by_time = rows[np.argsort(t[rows])]
    times, u = t[rows_by_time], data.u
    noise = rms_noise(times, u) * abs(options.scale)

    if bridge:
        blank_times = np.setdiff1d(t[blank_rows], times)
        times, u, gap_notices = bridge_gaps(
            times, u, blank_times, lambda at: columns.place(rows_by_time[at]), block
        )
        notices += gap_notices
    return TimeRecord(times, (u - options.offset) * options.scale, noise, origin, tuple(notices))


def _times_in_seconds(
    columns: Columns, source: str
) -> tuple[Array, Timestamp | None, tuple[Notice, ...]]:
    """The time column in seconds, the clock time or date of t = 0 if known, and any warnings."""
    times = columns.x
    assert times is not None
    if times.dtype.kind != "f":
        return to_seconds(times.tolist(), columns.place)

    unit, _, epoch_text = columns.unit.lower().partition(" since ")  # as netCDF writes times
    unit_seconds = SECONDS_PER_UNIT.get(unit.strip(), 1.0)
    finite = times[np.isfinite(times)]
    epoch = parse_timestamp(epoch_text)
    if finite.size and epoch is not None:
        origin = epoch._replace(second=epoch.second + finite[0] * unit_seconds)
        return (times - finite[0]) * unit_seconds, origin, ()

    notices = []
    if unit_seconds != 1:
        cause = f"the times of {source} are in {unit}, and are turned into seconds"
        notices.append(Notice("time-unit-converted", cause))
    elif unit not in SECONDS_PER_UNIT and _look_like_spreadsheet_days(finite):
        cause = (
            f"the times of {source} look like a spreadsheet's count of days, but are read as "
            "seconds"
        )
        advice = "if they are days, head the column `time (days)`"
        notices.append(Notice("times-look-like-days", cause, advice))
    return times * unit_seconds, None, tuple(notices)


def _look_like_spreadsheet_days(times: Array) -> bool:
    if not times.size:
        return False
    return _EARLIEST_DAY < times[0] < _LATEST_DAY and np.ptp(times) < _SHORTEST_SECONDS


def _rows_in_window(
    t: Array, u: Array, origin: Timestamp | None, options: RecordOptions, block: str
) -> tuple[Array, Array, tuple[Notice, ...]]:
    """The rows from `start` to `end` that have a value, those that have none, and any warning."""
    timed = t[np.isfinite(t)]
    first, last = timed.min(), timed.max()
    start, end = -math.inf, math.inf
    if options.start is not None:
        start = _parse_time(options.start, f"{block}.start", origin, first, last)
    if options.end is not None:
        end = _parse_time(options.end, f"{block}.end", origin, max(start, first), last)

    inside = np.isfinite(t) & (t >= start - _SAME_TIME) & (t <= end + _SAME_TIME)
    rows = np.flatnonzero(inside & np.isfinite(u))
    blank_rows = np.flatnonzero(inside & ~np.isfinite(u))
    extent = f"{options.file} runs from t = {first:.10g} to {last:.10g} s"
    if rows.size < limits.MIN_SAMPLES:
        raise InputError(
            f"{extent}, and has {rows.size} value(s) between {block}.start and {block}.end; give "
            f"at least {limits.MIN_SAMPLES}"
        )

    step = (last - first) / (timed.size - 1)
    starts_too_early = options.start is not None and start < first - step
    ends_too_late = options.end is not None and end > last + step
    if starts_too_early or ends_too_late:
        cause = f"{extent}, which is less than {block}.start and {block}.end ask for"
        return rows, blank_rows, (Notice("record-shorter-than-asked", cause),)
    return rows, blank_rows, ()


def _parse_time(text: str, key: str, origin: Timestamp | None, first: float, last: float) -> float:
    """The value of the config's `key` in seconds, for a record that runs from `first` to `last`."""
    stamp = parse_timestamp(text)
    if stamp is not None and origin is not None:
        return _seconds_since(stamp, origin, first, last)
    with suppress(ValueError):
        seconds = float(text)
        if math.isfinite(seconds):
            return seconds
    if origin is None:
        advice = "as the file does"
    else:
        advice = "a clock time such as 12:30:00, or a date such as 2024-05-12 12:30:00"
    raise InputError(f"{key} is {text[:60]!r}; give a number of seconds, {advice}")


def _seconds_since(stamp: Timestamp, origin: Timestamp, first: float, last: float) -> float:
    """The seconds from the origin to a timestamp.

    Without both dates, the clock shows that time once in every cycle. Then the earliest such
    moment between `first` and `last` seconds is taken, or else the one nearest to them.
    """
    seconds = stamp.since(origin)
    if stamp.day is not None and origin.day is not None:
        return seconds
    cycle = min(stamp.cycle, origin.cycle)
    after_first = seconds + cycle * math.ceil((first - seconds - _SAME_TIME) / cycle)
    before_first = after_first - cycle
    return after_first if after_first - last <= first - before_first else before_first
