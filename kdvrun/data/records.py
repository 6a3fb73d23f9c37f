"""u against time at one place, from a data file."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kdvrun.data.clock import SECONDS, Stamp, to_seconds, to_stamp
from kdvrun.data.files import locate, read_columns
from kdvrun.data.formats.request import Columns, FileOptions, Request
from kdvrun.data.resampling import FEWEST
from kdvrun.data.samples import checked
from kdvrun.data.seam import scatter
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_SHORT_GAP = 6.5  # usual spacings, so five samples may always be missing
_GAPS_PER_PERIOD = 8  # a cubic across an eighth of a sine's period is good to about 0.1%
_WIDE = 10  # times the usual spacing, for a hole in uneven times


class RecordOptions(FileOptions):
    t: str | None = None
    start: str | None = None
    end: str | None = None
    """Seconds, a clock time or a date."""


@dataclass(frozen=True, eq=False)
class TimeRecord:
    t: Array
    """In seconds, increasing, and as uneven as in the file."""
    u: Array
    noise: float
    """The RMS noise or rounding of u."""
    origin: Stamp | None
    """The clock time or date of t = 0, if the file has them."""
    notices: tuple[Notice, ...]


def read_record(
    options: RecordOptions,
    folder: Path,
    block: str = "record",
    beside: TimeRecord | None = None,
    bridge: bool = True,
) -> TimeRecord:
    """`block` is where the options stand in the config, and `folder` is where paths start.

    Clock times count from the file's first, or from the origin of the record that it lies
    `beside`. Without `bridge`, gaps of any length are left out.
    """
    source = options.file
    found = read_columns(locate(source, folder), Request(options, block, "t"))
    t, origin, notices = _seconds(found, source)
    if (timed := np.flatnonzero(np.isfinite(t))).size < FEWEST:
        raise InputError(f"{source} has {timed.size} sample(s); give at least {FEWEST}")
    if beside and beside.origin and origin:
        t, origin = t + _nearest(origin, beside.origin, *beside.t[[0, -1]]), beside.origin
    elif beside and (beside.origin or origin):
        notices += (
            Notice(
                "clocks-not-shared",
                f"only one of {source} and the record has clock times; its first is taken as t = 0",
            ),
        )
    first, last = t[timed].min(), t[timed].max()
    start = _limit(options.start, f"{block}.start", origin, first, last, -math.inf)
    end = _limit(options.end, f"{block}.end", origin, max(start, first), last, math.inf)
    inside = timed[(t[timed] >= start - 1e-9) & (t[timed] <= end + 1e-9)]
    good = inside[np.isfinite(found.u[inside])]
    span = f"{source} runs from t = {first:.10g} to {last:.10g} s"
    if good.size < FEWEST:
        raise InputError(
            f"{span}, and has {good.size} value(s) between {block}.start and {block}.end; give at "
            f"least {FEWEST}"
        )
    step = (last - first) / (timed.size - 1)
    if -math.inf < start < first - step or last + step < end < math.inf:
        notices += (
            Notice(
                "record-shorter-than-asked",
                f"{span}, which is less than {block}.start and {block}.end ask for",
            ),
        )
    data = checked(found.u[good], t[good], source, lambda at: found.place(good[at]), {}, "t")
    times, u = np.sort(t[good]), data.u
    notices, noise = (
        (*found.notices, *notices, *data.notices),
        scatter(times, u) * abs(options.scale),
    )
    if bridge:
        ordered = good[np.argsort(t[good])]
        holes = np.setdiff1d(t[inside], times)
        times, u, gaps = _bridged(times, u, holes, lambda at: found.place(ordered[at]), block)
        notices += gaps
    return TimeRecord(times, (u - options.offset) * options.scale, noise, origin, notices)


def _seconds(found: Columns, source: str) -> tuple[Array, Stamp | None, tuple[Notice, ...]]:
    assert found.x is not None
    if found.x.dtype.kind != "f":
        return to_seconds(found.x.tolist(), found.place)
    unit, _, epoch = found.unit.lower().partition(" since ")  # as netCDF writes times
    size = SECONDS.get(unit.strip(), 1.0)
    known, notices = found.x[np.isfinite(found.x)], []
    if known.size and (origin := to_stamp(epoch)):
        origin = origin._replace(second=origin.second + known[0] * size)
        return (found.x - known[0]) * size, origin, ()
    if size != 1:
        notices.append(
            Notice(
                "time-unit-converted",
                f"the times of {source} are in {unit}, and are turned into seconds",
            )
        )
    elif known.size and unit not in SECONDS and 2e4 < known[0] < 6e4 and np.ptp(known) < 2:
        notices.append(
            Notice(
                "times-look-like-days",
                f"the times of {source} look like a spreadsheet's count of days, but are read as "
                "seconds",
                "if they are days, head the column `time (days)`",
            )
        )
    return found.x * size, None, tuple(notices)


def _nearest(stamp: Stamp, origin: Stamp, first: float, last: float) -> float:
    """Seconds since the origin. Without a date, the first time between two, or else the nearest."""
    seconds = stamp.since(origin)
    if stamp.day is not None and origin.day is not None:
        return seconds
    cycle = min(stamp.cycle, origin.cycle)
    later = seconds + cycle * math.ceil((first - seconds - 1e-9) / cycle)
    return later if later - last <= first - (later - cycle) else later - cycle


def _limit(
    text: str | None, key: str, origin: Stamp | None, first: float, last: float, default: float
) -> float:
    if text is None:
        return default
    if (stamp := to_stamp(text)) and origin:
        return _nearest(stamp, origin, first, last)
    try:
        if math.isfinite(seconds := float(text)):
            return seconds
    except ValueError:
        pass
    forms = ", a clock time such as 12:30:00, or a date such as 2024-05-12 12:30:00"
    advice = forms if origin else ", as the file does"
    raise InputError(f"{key} is {text[:60]!r}; give a number of seconds{advice}")


def _bridged(
    t: Array, u: Array, holes: Array, place: Callable[[int], str], block: str
) -> tuple[Array, Array, tuple[Notice, ...]]:
    """With samples where values, at the times `holes`, or whole rows are missing."""
    steps = np.diff(t)
    usual = float(np.median(np.diff(np.union1d(t, holes))))
    even = np.mean(np.abs(steps - usual) < 0.25 * usual) > 0.9
    gaps = steps > (1.75 if even else _WIDE) * usual
    inner = holes[(t[0] < holes) & (holes < t[-1])]
    gaps[np.searchsorted(t, inner) - 1] = True
    notices: tuple[Notice, ...] = ()
    if outer := len(holes) - len(inner):
        notices = (
            Notice(
                "record-ends-missing",
                f"{place(0)}: u runs from t = {t[0]:.10g} to {t[-1]:.10g} s, and the {outer} time(s) "
                "without a value before or after that are left out",
            ),
        )
    if not gaps.any():
        return t, u, notices
    slope = math.sqrt(np.sum(np.diff(u) ** 2 / steps) / (t[-1] - t[0]))
    period = 2 * math.pi * float(u.std()) / slope if slope else 0.0
    longest = max(_SHORT_GAP * usual, period / _GAPS_PER_PERIOD)
    at = int(np.argmax(steps * gaps))
    where = f"{place(at)}: u is missing between t = {t[at]:.10g} and {t[at + 1]:.10g} s"
    if steps[at] > longest:
        raise InputError(
            f"{where}, and only a gap of up to {longest:.3g} s can be bridged; fill it in, or keep "
            f"to one side of it with {block}.start or {block}.end"
        )
    from scipy.interpolate import CubicSpline

    counts = np.maximum(2, np.rint(steps / usual)).astype(int)
    added = [np.linspace(t[k], t[k + 1], counts[k] + 1)[1:-1] for k in np.flatnonzero(gaps)]
    filled = np.sort(np.concatenate([t, *added]))
    values = CubicSpline(t, u)(filled)
    values[np.searchsorted(filled, t)] = u
    others = f", and in {len(added) - 1} more gap(s) no longer than that" * (len(added) > 1)
    return (
        filled,
        values,
        (*notices, Notice("gap-bridged", f"{where}{others}; a spline bridges it")),
    )
