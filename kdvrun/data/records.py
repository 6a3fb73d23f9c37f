"""Reading a record, which is u against time at one place, from a data file."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from kdvrun.data import limits
from kdvrun.data.clock import Timestamp, possible_meanings
from kdvrun.data.files import locate, read_columns
from kdvrun.data.formats.request import FileOptions, Request
from kdvrun.data.gaps import bridge_gaps
from kdvrun.data.noise import rms_noise
from kdvrun.data.samples import check_count, check_samples
from kdvrun.data.spikes import find_spike, is_marked
from kdvrun.data.time_axis import TimeKeys, read_times
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_SAME_TIME = 1e-9  # seconds; clock times are read to this precision


class RecordOptions(FileOptions):
    """The keys that a config may give with the file of a record."""

    t: str | None = None
    start: str | None = None
    end: str | None = None
    """`start` and `end` cut out a part. Each is seconds, a clock time or a date."""
    rate: float | None = Field(default=None, gt=1e-12, lt=1e12)
    """The samples in a second, for a file with no times."""
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "d"] | None = None
    missing: tuple[float, ...] | None = None
    """The values of u that mark a gap."""

    @model_validator(mode="after")
    def _rate_stands_alone(self) -> "RecordOptions":
        if self.rate and (self.time_unit or (self.t or "none").lower() != "none"):
            raise ValueError(
                "`rate` is for a file with no times; remove it, or `t` and `time_unit`"
            )
        return self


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
    options: RecordOptions
    unit: str
    """The unit of u, if the file states one."""
    window: tuple[float, float]
    """`start` and `end` in seconds; infinite where they are not given."""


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
    That record's `rate`, `time_unit` and `missing` serve where nothing else gives them.
    Without `bridge`, gaps of any length are left out.
    """
    source, fallback = options.file, beside.options if beside else options
    keys = TimeKeys(
        source,
        block,
        rate=options.rate or fallback.rate,
        unit=options.time_unit or fallback.time_unit,
        is_inherited=options.time_unit is None,
    )
    columns = read_columns(locate(source, folder), _request(options, keys))
    missing = fallback.missing if options.missing is None else options.missing
    columns.u[is_marked(columns.u, missing or ())] = np.nan
    t, origin, time_notices = read_times(columns, keys)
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

    window = _window(t, origin, options, block)
    rows, blank_rows, window_notices = _rows_in_window(t, columns.u, window, options, block)

    def place(at: int) -> str:
        return columns.place(rows[at])

    data = check_samples(columns.u[rows], t[rows], source, place, {}, "t")
    notices += window_notices
    if spike := find_spike(columns.u[rows], place):
        notices.append(spike.notice(f"if it marks a gap, give `{block}.missing: {spike.listed}`"))
    rows_by_time = rows[np.argsort(t[rows])]
    times, u = t[rows_by_time], data.u
    noise = rms_noise(times, u) * abs(options.scale)

    if bridge:
        blank_times = np.setdiff1d(t[blank_rows], times)
        times, u, gap_notices = bridge_gaps(
            times, u, blank_times, lambda at: columns.place(rows_by_time[at]), block
        )
        notices += gap_notices
    u = (u - options.offset) * options.scale
    unit = columns.u_heading.unit
    return TimeRecord(times, u, noise, origin, tuple(notices), options, unit, window)


def _request(options: RecordOptions, keys: TimeKeys) -> Request:
    if options.rate:
        return Request(options, keys.block, "t", "absent")
    return Request(options, keys.block, "t", "optional" if keys.rate else "needed")


def _window(
    t: Array, origin: Timestamp | None, options: RecordOptions, block: str
) -> tuple[float, float]:
    """`start` and `end` in seconds."""
    timed = t[np.isfinite(t)]
    first, last = timed.min(), timed.max()
    start, end = -math.inf, math.inf
    if options.start is not None:
        start = _parse_time(options.start, f"{block}.start", origin, first, last)
    if options.end is not None:
        end = _parse_time(options.end, f"{block}.end", origin, max(start, first), last)
    return start, end


def _rows_in_window(
    t: Array, u: Array, window: tuple[float, float], options: RecordOptions, block: str
) -> tuple[Array, Array, tuple[Notice, ...]]:
    """The rows from `start` to `end` that have a value, those that have none, and any warning."""
    timed, (start, end) = t[np.isfinite(t)], window
    first, last = timed.min(), timed.max()
    inside = np.isfinite(t) & (t >= start - _SAME_TIME) & (t <= end + _SAME_TIME)
    rows = np.flatnonzero(inside & np.isfinite(u))
    blank_rows = np.flatnonzero(inside & ~np.isfinite(u))
    extent = f"{options.file} runs from t = {first:.10g} to {last:.10g} s"
    if rows.size < limits.MIN_SAMPLES:
        is_cut = options.start is not None or options.end is not None
        where = f" between {block}.start and {block}.end" if is_cut else ""
        raise InputError(
            f"{extent}, and has {rows.size} value(s) of u{where}; give at least "
            f"{limits.MIN_SAMPLES}"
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
    if origin is not None and (stamps := possible_meanings(text, origin)):
        times = [_seconds_since(stamp, origin, first, last) for stamp in stamps]
        return min(times, key=lambda t: max(first - t, t - last, 0))  # the nearest to the record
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
