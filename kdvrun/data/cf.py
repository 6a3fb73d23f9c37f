"""The rules of the CF conventions and the netCDF User Guide, for stored values and for times."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np

from kdvrun.data.clock import Timestamp, parse_zone
from kdvrun.options import Array

PACKING_ATTRIBUTES = (
    "_FillValue",
    "missing_value",
    "valid_min",
    "valid_max",
    "valid_range",
    "_Unsigned",
    "scale_factor",
    "add_offset",
)
"""The attributes that `unpacked` goes by."""

# From netcdf.h. Bytes have no default, since all their values are likely to be in use.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.9692099683868690e36,
    "f8": 9.9692099683868690e36,
}

# The origin in CF's "seconds since 1992-10-8 15:15:42.5 -6:00" (section 4.4).
_ORIGIN = re.compile(
    r"""
    (?P<year>\d{1,4}) - (?P<month>\d\d?) - (?P<day>\d\d?)
    (?: [t _]+ (?P<hour>\d\d?) (?: :(?P<minute>\d\d?) (?: :(?P<second>\d\d?(?:\.\d*)?) )? )? )?
    [ ]* (?P<zone>.*)
    """,
    re.ASCII | re.VERBOSE,
)


def unpacked(stored: Array, attributes: Mapping[str, Any], is_netcdf: bool) -> Array:
    """The numbers that stored ones stand for, with NaN for those that are missing or not valid.

    Sections 2.2, 2.5.1 and 8.1 of CF. Plain HDF5 has no default fill for its integers.
    """
    if stored.dtype.kind not in "fiu":
        return stored
    numbers = {key: _numbers(value) for key, value in attributes.items() if key != "_Unsigned"}
    low, high = _valid_range(numbers)
    values = stored
    if stored.dtype.kind == "i" and _is_unsigned(stored, attributes, high):
        values = _unsigned(stored)

    def like_values(attribute: Array) -> Array:
        """An attribute in the type of the values, so that a number is equal to itself."""
        if values is not stored and attribute.dtype.kind == "i":
            return _unsigned(attribute.astype(stored.dtype))
        if stored.dtype.kind == "f":
            return attribute.astype(stored.dtype)
        return attribute

    marks = [like_values(numbers[key]) for key in ("_FillValue", "missing_value") if key in numbers]
    default = _DEFAULT_FILLS.get(stored.dtype.str[1:])
    has_default = "_FillValue" not in numbers and (is_netcdf or stored.dtype.kind == "f")
    if default and has_default and values is stored:
        marks.append(np.array([default], stored.dtype))
    is_missing = np.zeros(stored.shape, bool)
    for mark in marks:
        is_missing |= np.isin(values, mark)

    is_packed = "scale_factor" in numbers or "add_offset" in numbers
    scaled = values * np.float64(numbers.get("scale_factor", [1])[0])
    scaled += numbers.get("add_offset", [0])[0]
    for bound, is_beyond in ((low, np.less), (high, np.greater)):
        if bound is None:
            continue
        if is_packed and stored.dtype.kind != "f" and bound.dtype.kind == "f":
            is_missing |= is_beyond(scaled, bound)  # its type shows that it is not packed itself
        else:
            is_missing |= is_beyond(values, like_values(bound))
    return np.where(is_missing, np.nan, scaled)


def _numbers(attribute: Any) -> Array:
    """An attribute as a vector of numbers. Some programs write them as text."""
    values = np.atleast_1d(attribute)
    if values.dtype.kind in "fiu":
        return values
    return np.array(_text(attribute).replace(",", " ").split(), float)


def _text(attribute: Any) -> str:
    value = np.asarray(attribute).item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _valid_range(numbers: Mapping[str, Array]) -> tuple[Array | None, Array | None]:
    if len(both := numbers.get("valid_range", np.zeros(0))) == 2:
        return both[:1], both[1:]
    return numbers.get("valid_min"), numbers.get("valid_max")


def _is_unsigned(stored: Array, attributes: Mapping[str, Any], high: Array | None) -> bool:
    """Whether `_Unsigned` says so, or for bytes a valid range that only unsigned ones can fill."""
    if "_Unsigned" in attributes:
        return _text(attributes["_Unsigned"]).lower() == "true"
    if stored.itemsize > 1 or high is None or high.dtype.kind == "f":
        return False
    return bool(np.iinfo(np.int8).max < high[0] <= np.iinfo(np.uint8).max)


def _unsigned(values: Array) -> Array:
    return values.view(values.dtype.str.replace("i", "u"))


def moment_after(origin: str, seconds: float, calendar: str) -> Timestamp | None:
    """The moment so many seconds after the origin of CF's times; None if it has no date of ours.

    An origin with no zone is in UTC. The standard calendar is Julian before October 1582.
    """
    import cftime

    match = _ORIGIN.fullmatch(origin)
    zone = parse_zone(match["zone"].replace(" ", "") or "utc") if match else None
    if match is None or zone is None:
        return None
    year, month, day, hour, minute = (
        int(match[key] or 0) for key in ("year", "month", "day", "hour", "minute")
    )
    day_seconds = timedelta(days=1).total_seconds()
    clock = timedelta(hours=hour, minutes=minute, seconds=float(match["second"] or 0))
    days, second = divmod(clock.total_seconds() + seconds, day_seconds)
    try:
        midnight = cftime.datetime(year, month, day, calendar=calendar.lower() or "standard")
        midnight += timedelta(days=days)
        if midnight.calendar in ("standard", "julian"):
            midnight = midnight.change_calendar("proleptic_gregorian")
        ordinal = date(midnight.year, midnight.month, midnight.day).toordinal()
    except (ValueError, OverflowError):
        return None
    return Timestamp(ordinal, second, zone)
