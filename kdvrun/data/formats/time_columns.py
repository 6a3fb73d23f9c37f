"""Finding the columns of a table that together give a row's date and time."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from kdvrun.data.clock import date_in, full_year, is_timestamp, seconds_of_day
from kdvrun.data.formats.dialect import is_number
from kdvrun.data.units import without_unit

_AM_OR_PM = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_FIELD_NAMES = {
    "year": ("yy", "yyyy", "yr", "year"),
    "month": ("mm", "mo", "mon", "month"),
    "day": ("dd", "dy", "day"),
    "hour": ("h", "hh", "hr", "hour", "hours"),
    "minute": ("m", "mm", "mi", "mn", "min", "minute", "minutes"),
    "second": ("s", "ss", "sec", "second", "seconds"),
}
_MILLISECOND_NAMES = ("ms", "msec", "millisecond", "milliseconds")
_THOUSANDTHS = re.compile(r"\d{1,3}")
_WHOLE_SECONDS = re.compile(r":\d\d?:\d\d?(?![\d.,])")
_RUNS_OF_FIELDS = ((tuple(_FIELD_NAMES), 4), (("hour", "minute", "second"), 3))
"""The fields that may follow one another in a table, and how many of them it takes."""
_SEARCHED_COLUMNS = 100  # a logger writes the time near the start of a row


class Joined(NamedTuple):
    """Columns that make one value. Any of them picks it, and the first stands for it."""

    columns: tuple[int, ...]
    join: Callable[[list[str]], str]
    """From their cells in a row to its text."""


def find_time_columns(names: Sequence[str], rows: Sequence[list[str]]) -> list[Joined]:
    """The timestamps in a table, from the names of its columns and from some usual rows."""
    columns = list(zip(*(row[:_SEARCHED_COLUMNS] for row in rows), strict=False))
    found = [*_split_into_fields(names, columns), *_clocks_with_their_dates(columns)]
    found = [_with_milliseconds(group, names, columns) for group in found]
    taken = {column for group in found for column in group.columns}
    for index, cells in enumerate(columns):
        if index not in taken and is_timestamp(cells[0]):
            found.append(Joined((index,), " ".join))
    return found


def _clocks_with_their_dates(columns: Sequence[Sequence[str]]) -> Iterator[Joined]:
    """Each column of clock times, with any AM or PM after it, and the nearest column of dates."""
    dated = [index for index, cells in enumerate(columns) if date_in(cells[0])]
    for index, clocks in enumerate(columns):
        if index in dated or not is_timestamp(clocks[0]):
            continue
        own = [index]
        if index + 1 < len(columns) and _AM_OR_PM.fullmatch(columns[index + 1][0]):
            own.append(index + 1)
        dates = [other for other in dated if _are_dates_of(columns[other], clocks)]
        if dates:
            nearest = min(dates, key=partial(_distance, index))
            yield Joined((*own, nearest), _date_before_clock)
        else:
            yield Joined(tuple(own), " ".join)


def _with_milliseconds(
    stamp: Joined, names: Sequence[str], columns: Sequence[Sequence[str]]
) -> Joined:
    """A timestamp in whole seconds, with the column of milliseconds that follows it, if any."""
    after = max(stamp.columns) + 1
    name = without_unit(names[after]) if after < min(len(names), len(columns)) else ""
    if name not in _MILLISECOND_NAMES or not all(map(_THOUSANDTHS.fullmatch, columns[after])):
        return stamp

    def join(cells: list[str]) -> str:
        return _WHOLE_SECONDS.sub(
            lambda clock: f"{clock[0]}.{cells[-1]:0>3}", stamp.join(cells[:-1])
        )

    return Joined((*stamp.columns, after), join)


def _distance(first: int, second: int) -> int:
    return abs(first - second)


def _are_dates_of(dates: Sequence[str], clocks: Sequence[str]) -> bool:
    """Whether dates have no clock time of their own, but midnight's or these very ones."""
    pairs = zip(dates, clocks, strict=True)
    return all(seconds_of_day(day) in (0, seconds_of_day(clock)) for day, clock in pairs)


def _date_before_clock(cells: list[str]) -> str:
    *clock, day = cells
    if not clock[0]:
        return ""
    return " ".join([date_in(day) or day, *clock]).strip()


def _split_into_fields(names: Sequence[str], columns: Sequence[Sequence[str]]) -> Iterator[Joined]:
    """The first run of columns such as `YY MM DD hh mm ss`, or `hour, minute, second`."""
    plain = [without_unit(name) for name in names[: len(columns)]]
    for fields, fewest in _RUNS_OF_FIELDS:
        for first in range(len(plain)):
            count = 0
            for field, name, cells in zip(fields, plain[first:], columns[first:], strict=False):
                is_value = is_number if field == "second" else str.isdecimal
                if name not in _FIELD_NAMES[field] or not all(map(is_value, cells)):
                    break
                count += 1
            if count >= fewest:
                yield Joined(tuple(range(first, first + count)), partial(_from_fields, fields))
                return


def _from_fields(fields: Sequence[str], cells: list[str]) -> str:
    if not any(cells):
        return ""
    part = {"minute": "0", "second": "0"} | dict(zip(fields, cells, strict=False))
    clock = f"{part['hour']}:{part['minute']}:{part['second']}"
    if "year" not in part:
        return clock
    year = full_year(part["year"]) if re.fullmatch(r"\d{1,4}", part["year"]) else part["year"]
    return f"{year}-{part['month']}-{part['day']} {clock}"
