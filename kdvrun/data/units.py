"""The spellings of units, and how the heading of a column or a variable states one."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property


def _spelled(size: float, symbols: str, words: str = "") -> dict[str, float]:
    """A unit's size under each of its symbols, and under each of its words and their plurals."""
    plurals = [f"{word}s" for word in words.split()]
    return dict.fromkeys([*symbols.split(), *words.split(), *plurals], size)


SECONDS_PER_UNIT = {
    **_spelled(1e-9, "ns", "nsec nano nanosec nanosecond"),
    **_spelled(1e-6, "us μs", "usec μsec micro microsec microsecond"),
    **_spelled(1e-3, "ms millisekunden", "msec msecond milli millisec millisecond"),
    **_spelled(1.0, "s sek sekunden 秒", "sec second"),
    **_spelled(60.0, "minuten", "min minute"),
    **_spelled(3600.0, "h stunden", "hr hour"),
    **_spelled(86400.0, "d tage doy jday yearday jd mjd datenum", "day"),
    **_spelled(7 * 86400.0, "", "week"),
}
METRES_PER_UNIT = {
    **_spelled(1e-3, "mm", "millimetre millimeter"),
    **_spelled(1e-2, "cm", "centimetre centimeter"),
    **_spelled(0.0254, "in inch inches"),
    **_spelled(0.1, "dm", "decimetre decimeter"),
    **_spelled(0.3048, "ft foot feet"),
    **_spelled(1.0, "m", "metre meter"),
    **_spelled(1.8288, "", "fathom"),
    **_spelled(1e3, "km", "kilometre kilometer"),
    **_spelled(1609.344, "mi", "mile"),
    **_spelled(1852.0, "nmi"),
}
_KNOWN = SECONDS_PER_UNIT.keys() | METRES_PER_UNIT.keys()

# A word after one of these is its unit. After any other it may as well be the end of a sentence.
TIME_WORDS = ("t", "time", "times", "timestamp", "elapsed", "zeit", "temps", "tiempo", "tempo")
_LENGTH_WORDS = (
    "x",
    "distance",
    "position",
    "u",
    "eta",
    "η",
    "elevation",
    "height",
    "depth",
    "level",
)

_ONLY_LENGTHS = ("km", "cm", "mm", "ft")  # which are a unit after any word, as in `dist_km`

_AFTER_QUANTITY = re.compile(r"[(\[{/#]")  # as in x (m), x [m], x/m and Gauge #1
_BRACKETED = re.compile(r"[(\[{](?:in )?([^()\[\]{}]*)[)\]}]")
_WORD_BREAK = re.compile(r"[\s_,./:-]+")
_CHANGE_OF_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_JOINED_TO_TIME = re.compile(r"^(time(?!stamp)(?=[a-z])|t(?=(ms|sec|min)$))")  # as in timems
_GAUGE_LETTER = re.compile(r"[a-z][ _][A-Z]$")  # as in `time_D`, which is not in days
_COUNT_FROM = re.compile(r"(\w+?)[ _](?:since|after|from|elapsed|of|in|time)(?![a-z])")


def normalised(name: str) -> str:
    """A name in lower case, with single spaces and the plain forms of its characters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def without_unit(name: str) -> str:
    """The normalised name up to a bracket or a slash: "x" for "X (m)"."""
    return _AFTER_QUANTITY.split(normalised(name), maxsplit=1)[0].strip()


def words_of(name: str) -> list[str]:
    """The normalised words outside brackets: "time" and "ms" for `time_ms` or `timeMs`."""
    outside = _BRACKETED.sub(" ", unicodedata.normalize("NFKC", name))
    spaced = normalised(_CHANGE_OF_CASE.sub(" ", _WORD_BREAK.sub(" ", outside)))
    if (joined := spaced.replace(" ", "")) in _KNOWN:  # as milliSeconds is
        return [joined]
    return _JOINED_TO_TIME.sub(r"\1 ", spaced).split()


def without_suffix(name: str, units: Collection[str]) -> str:
    """The quantity in a name that ends in one of these units: "time" for `Time, ms`. Else ""."""
    words = words_of(name)
    if len(words) < 2 or words[-1] not in units:
        return ""
    return " ".join(words[:-1]).removesuffix(" in")


def unit_in(name: str) -> str:
    """The unit that a name states, or "". One in brackets or after a slash need not be known."""
    text, words = normalised(name), words_of(name)
    bracketed = [inside.strip(" .") for inside in _BRACKETED.findall(text)]
    if known := [unit for unit in bracketed if _is_known(unit)]:
        return known[0]
    if len(words) == 1 and len(words[0]) > 1 and words[0] in _KNOWN:  # a column `h` is a depth
        return words[0]
    for whole in (text, " ".join(words)):
        if _COUNT_FROM.match(whole) and seconds_in(whole):  # as in `ms since start`
            return whole
    if not _GAUGE_LETTER.search(name) and (suffix := _unit_after_quantity(words)):
        return suffix
    if bracketed:
        return bracketed[0]
    return text.partition("/")[2].strip()


def _unit_after_quantity(words: list[str]) -> str:
    """The last word, if it is a unit of the quantity before it, as in `time in ms`. Else ""."""
    before = [word for word in words[:-1] if word != "in"]
    if before and before[-1] in TIME_WORDS and words[-1] in SECONDS_PER_UNIT:
        return words[-1]
    if before and before[-1] in _LENGTH_WORDS and words[-1] in METRES_PER_UNIT:
        return words[-1]
    if before and words[-1] in _ONLY_LENGTHS:
        return words[-1]
    return ""


def seconds_in(unit: str) -> float | None:
    """The seconds in a unit of time, which may go on to say where it counts from. Else None."""
    counted = _COUNT_FROM.match(unit)
    return SECONDS_PER_UNIT.get(counted[1] if counted else unit)


@dataclass(frozen=True)
class Heading:
    """What a file says of one of its columns or variables."""

    name: str = ""
    below: tuple[str, ...] = ()
    """What the lines of a header below the name say, or a variable's attribute `units`."""
    aliases: tuple[str, ...] = ()
    """What the lines above the name say, or other names that a variable goes by."""
    calendar: str = ""
    """The attribute of that name, which CF's times may have."""
    remark: str = ""
    """Words elsewhere above the table that speak of a unit, which may be this column's."""

    @property
    def other_names(self) -> tuple[str, ...]:
        """Whatever else a config may call it."""
        whole = [f"{self.name} {text}" for text in self.below]
        whole += [f"{text} {self.name}" for text in self.aliases]
        return (*self.below, *self.aliases, *whole)

    @cached_property
    def unit(self) -> str:
        """The first known unit that is stated, or else any text that stands in a unit's place."""
        stated = [unit_in(self.name)]
        for text in self.below:
            bare = normalised(text).strip("([{}]).")
            stated.append(bare if _is_known(bare) else unit_in(text) or bare)
        of_times = [unit_in(text) for text in self.aliases if _begins_with_time(text)]
        known = [unit for unit in (*stated, *of_times) if _is_known(unit)]
        return next(filter(None, [*known, *stated]), "")


def _begins_with_time(name: str) -> bool:
    return any(word in TIME_WORDS for word in words_of(name)[:1])


def _is_known(unit: str) -> bool:
    return unit in METRES_PER_UNIT or seconds_in(unit) is not None
