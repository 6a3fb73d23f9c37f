"""The names that u and its axis usually have, and the search for a name among headings."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from kdvrun.data.formats.request import Request
from kdvrun.data.units import (
    METRES_PER_UNIT,
    SECONDS_PER_UNIT,
    Heading,
    normalised,
    without_suffix,
    without_unit,
)

SEARCHED_NAMES = 20_000
"""More than a sheet has columns. Any further ones go by their numbers."""

_USUAL_NAMES = {
    "x": ("x", "position", "distance"),
    "t": ("t", "time", "timestamp", "datetime", "date", "x_value"),  # the last is LabVIEW's
    "u": ("u", "eta", "η", "elevation", "height"),
}
_ROW_COUNT_NAMES = (
    "i",
    "n",
    "no",
    "no.",
    "nr",
    "index",
    "row",
    "unnamed: 0",
    "count",
    "counter",
    "sample",
    "samples",
    "sample no",
    "sample number",
    "sample_number",
    "record",
    "scan",
    "frame",
    "step",
    "ticks",
)


def is_row_count(name: str) -> bool:
    """Whether a name is one that the numbers of the rows usually have."""
    return name == "#" or without_unit(name) in _ROW_COUNT_NAMES


def _time_without_suffix(name: str) -> str:
    return without_suffix(name, SECONDS_PER_UNIT)


def _length_without_suffix(name: str) -> str:
    return without_suffix(name, METRES_PER_UNIT)


_WITHOUT_SUFFIX = {
    "x": _length_without_suffix,
    "t": _time_without_suffix,
    "u": _length_without_suffix,
}


def usual_names(key: str, request: Request) -> tuple[str, ...]:
    """The usual names for the key "x", "t" or "u", the likeliest first."""
    if key == "x" and request.x_names:
        return request.x_names
    return _USUAL_NAMES[key] + (request.other_u_names if key == "u" else ())


def is_named_like(key: str, name: str, request: Request) -> bool:
    usual = usual_names(key, request)
    return without_unit(name) in usual or _WITHOUT_SUFFIX[key](name) in usual


def wanted_names(request: Request) -> set[str]:
    """The names, and not the numbers, by which the config picks columns."""
    return {text.casefold() for text in request.wanted.values() if not text.isdecimal()}


def has_sought_name(names: Sequence[str], request: Request) -> bool:
    """Whether any of the names was asked for, or is a usual one for u or its axis."""
    wanted = set(map(without_unit, wanted_names(request)))
    for name in set(names[:SEARCHED_NAMES]) - {""}:
        if without_unit(name) in wanted:
            return True
        if is_named_like(request.axis, name, request) or is_named_like("u", name, request):
            return True
    return False


class NameIndex:
    """Finds the headings that go by a name. Each search gives their indices."""

    def __init__(self, headings: Sequence[Heading]) -> None:
        self._headings = headings[:SEARCHED_NAMES]
        self._by_form: dict[Callable[[str], str], dict[str, list[int]]] = {}

    def named(self, wanted: str) -> list[int]:
        """Those with that name as written, or else in any letter case, or else with any unit."""
        forms: list[Callable[[str], str]] = [str, normalised]
        if without_unit(wanted) == normalised(wanted):  # a unit that was given must match
            forms.append(without_unit)
        return next(filter(None, (self._matches(form, form(wanted)) for form in forms)), [])

    def with_suffix(self, wanted: str, key: str) -> list[int]:
        """Those with that name and a unit that suits the key, as `time_ms` is for `time`."""
        return self._matches(_WITHOUT_SUFFIX[key], normalised(wanted))

    def also_named(self, wanted: str) -> list[int]:
        """Those that have the name on another line of the header, or as an alias."""
        name = normalised(wanted)
        headings = enumerate(self._headings)
        return [i for i, heading in headings if name in map(normalised, heading.other_names)]

    def _matches(self, form: Callable[[str], str], simplified: str) -> list[int]:
        """Those whose names this `form` turns into that text."""
        if form not in self._by_form:
            self._by_form[form] = defaultdict(list)
            for index, heading in enumerate(self._headings):
                if heading.name:
                    self._by_form[form][form(heading.name)].append(index)
        return self._by_form[form].get(simplified, []) if simplified else []
