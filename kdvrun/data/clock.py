"""Clock times and dates, as seconds."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

DAY = 86400
SECONDS = {
    name: size
    for size, names in {
        1e-9: "ns nanoseconds",
        1e-6: "us μs microseconds",
        1e-3: "ms msec milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "d day days",
    }.items()
    for name in names.split()
}
"""In each unit of time."""

_DATE = r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)"
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d))?([.,]\d+)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
_STAMP = re.compile(rf"(?=.)(?:{_DATE}(?:[t _]+|$))?(?:{_CLOCK})?", re.IGNORECASE | re.ASCII)


class Stamp(NamedTuple):
    day: int | None
    """As `date.toordinal` counts them."""
    second: float
    zone: int | None = None
    """Seconds ahead of UTC."""
    cycle: int = DAY
    """After how long a clock without a date shows the same again."""

    def since(self, origin: "Stamp") -> float:
        """Without both dates, this is known only up to whole cycles."""
        days = 0 if self.day is None or origin.day is None else self.day - origin.day
        zones = 0 if self.zone is None or origin.zone is None else self.zone - origin.zone
        return days * DAY - zones + (self.second - origin.second)


def is_stamp(cell: str) -> bool:
    return _STAMP.fullmatch(cell) is not None


def belong_together(first: str, second: str) -> bool:
    """Whether two cells are a date and its clock time."""
    return ":" not in first and ":" in second and bool(first) and is_stamp(f"{first} {second}")


def to_stamp(text: str, month_first: bool = False) -> Stamp | None:
    """`12:30` is hours and minutes, and `12:30.5` is minutes and seconds."""
    if (found := _STAMP.fullmatch(text.strip().lower())) is None:
        return None
    one, mark, two, three, hours, minutes, seconds, fraction, half, offset = found.groups("")
    day, zone = None, None
    if one:
        swapped = month_first and mark != "."
        parts = (three, one, two) if swapped else (three, two, one)
        parts = (one, two, three) if len(one) == 4 else parts
        try:
            day = date(*map(int, parts)).toordinal()
        except ValueError:
            return None
        if len(parts[0]) != 4:
            return None
    if offset:
        digits = offset[1:].replace(":", "") if offset[0] in "+-" else "0"
        zone = (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60) * (1 - 2 * (offset[0] == "-"))
    short = bool(fraction and not seconds)
    h, m, s = (int(part or 0) for part in ("", hours, minutes, seconds)[1 - short : 4 - short])
    if m > 59 or s > 60:
        return None
    h = h % 12 + 12 * (half == "pm") if half else h
    second = 3600 * h + 60 * m + s + float("0" + fraction.replace(",", "."))
    return Stamp(day, second, zone, 3600 if short else DAY)


def to_seconds(
    cells: Sequence[str], place: Callable[[int], str]
) -> tuple[Array, Stamp, tuple[Notice, ...]]:
    """Seconds since the first stamp, that stamp, and any doubts. An empty cell gives NaN."""
    given = [at for at, cell in enumerate(cells) if cell]
    first = cells[given[0]]
    either = re.match(r"\d\d?[-/]", first) is not None  # the day or the month may come first
    readings, faults = [], []
    for month_first in (False, True)[: 1 + either]:
        stamps = [to_stamp(cells[at], month_first) for at in given]
        origin = stamps[0]
        fits = [s for s in stamps if s and origin and (s.day is None) == (origin.day is None)]
        if origin and len(fits) == len(stamps):
            readings.append((np.array([stamp.since(origin) for stamp in fits]), origin))
        else:
            wrong = (k for k, stamp in enumerate(stamps) if stamp not in fits[k : k + 1])
            faults.append(given[next(wrong)])
    if not readings:
        raise InputError(
            f"{place(max(faults))}: t is {str(cells[max(faults)])[:60]!r}; write every time in one "
            "form, as in 12:30:01.5 or 2024-05-12 12:30:01.5"
        )
    elapsed, origin = min(readings, key=lambda reading: np.ptp(reading[0]))
    notices = []
    if origin.day is None:  # past midnight
        elapsed = np.unwrap(elapsed, period=origin.cycle)
        if re.fullmatch(r"\d+:\d+", first):
            notices.append(
                Notice(
                    "ambiguous-clock-time",
                    f"{place(given[0])}: {first} is read as hours and minutes",
                    f"if it is not, write 0:{first}",
                )
            )
    elif len({reading[1] for reading in readings}) > 1:
        day = date.fromordinal(origin.day)
        notices.append(
            Notice(
                "ambiguous-date",
                f"{place(given[0])}: the date in {first} is read as {day:%d %B %Y}",
                f"write it as {day} to be sure",
            )
        )
    seconds = np.full(len(cells), np.nan)
    seconds[given] = elapsed.round(9)
    return seconds, origin, tuple(notices)
