"""Choosing which of a file's columns or variables hold u and its axis."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from kdvrun.data.clock import SECONDS_PER_UNIT
from kdvrun.data.formats.request import Request
from kdvrun.errors import QUOTED_LENGTH, InputError, did_you_mean
from kdvrun.notices import Notice

_USUAL_NAMES = {
    "x": ("x", "position", "distance"),
    "t": ("t", "time", "timestamp", "datetime", "date"),
    "u": ("u", "eta", "η", "elevation", "height"),
}
_ROW_NUMBER_NAMES = ("i", "n", "no", "index", "row", "unnamed: 0")
_NEVER_A_PROFILE = (*_USUAL_NAMES["x"], *_USUAL_NAMES["t"], *_ROW_NUMBER_NAMES)
_START_OF_UNIT = re.compile(r"[(\[/]")  # as in x (m), x [m] and x/m
_LONGEST_COLUMN_NUMBER = 8  # digits; Python refuses to convert thousands of them

# These keep the messages about a very wide file short and quick.
_NAME_LENGTH = 40
_LISTED_NAMES = 40
_LISTED_ALTERNATIVES = 6
_SPELL_CHECKED_NAMES = 1000


def _normalised(name: str) -> str:
    """A name in lower case, with single spaces and the plain forms of its characters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _without_unit(name: str) -> str:
    """The normalised name up to its unit: "x" for "X (m)"."""
    return _START_OF_UNIT.split(_normalised(name), maxsplit=1)[0].strip()


def unit_in(name: str) -> str:
    """The unit in a column's name: "m" for "X (m)", and "" if there is none."""
    parts = _START_OF_UNIT.split(_normalised(name), maxsplit=1)
    return parts[1].strip(" )]") if len(parts) == 2 else ""


def has_sought_name(names: Sequence[str], request: Request) -> bool:
    """Whether any of the names was asked for, or is a usual one for u or its axis."""
    sought = {_without_unit(name) for name in request.wanted.values()}
    sought.update(_USUAL_NAMES[request.axis], _USUAL_NAMES["u"])
    return any(_without_unit(name) in sought for name in names)


def _listed(items: Sequence[str], total: int) -> str:
    """The first items of a list, with commas between them, and "..." if it has more."""
    text = ", ".join(items)
    return f"{text}, ..." if total > len(items) else text


@dataclass(frozen=True)
class ColumnChooser:
    """Picks u and its axis among the columns of a table, or among the variables of a file."""

    request: Request
    names: Sequence[str]
    """The name of each column; "" where there is no header."""
    units: Sequence[str]
    shapes: Sequence[tuple[int, ...]] = ()
    """The shape of each variable. A table has none."""

    def pick(self, numeric: Sequence[int]) -> tuple[int | None, int, tuple[Notice, ...]]:
        """The index of the axis (None for u alone), that of u, and any warnings about the choice.

        The config's names count first, then the usual names, and then whatever is left of the
        `numeric` indices.
        """
        axis = self.request.axis
        chosen = {key: self._find_requested(key, text) for key, text in self.request.wanted.items()}
        for key in (axis, "u"):
            if key not in chosen:
                found = self._find_usual(key, taken=chosen.values())
                if found is not None:
                    chosen[key] = found

        remaining = self._remaining(numeric, chosen)
        if not chosen and len(remaining) in (1, 2):
            chosen["u"] = remaining.pop()
        for key in ("u", axis):
            if key not in chosen and len(remaining) == 1:
                chosen[key] = remaining.pop()
        if axis == "x" and "x" not in chosen and not remaining:
            chosen["x"] = None

        u = chosen.get("u")
        if u is None or axis not in chosen:
            example = f"{axis}: NAME, u: NAME" if self.shapes else f"{axis}: 1, u: 2"
            raise self.error(
                f"{axis} and u are not clear",
                f"say which hold {axis} and u, by name or by number, as in "
                f"{self.request.block}: {{file: ..., {example}}}",
            )
        x = chosen[axis]
        if x == u:
            raise self.error(f"{axis} and u are the same {self._noun}", "pick two different ones")
        return x, u, self._other_profile_notices(x, u, remaining) + self._time_as_x_notices(x)

    def title(self, index: int) -> str:
        """A column's name or number for a message, and with it a variable's shape."""
        name = self.names[index][:_NAME_LENGTH] or str(index + 1)
        if not self.shapes:
            return name
        return f"{name} ({' × '.join(map(str, self.shapes[index]))})"

    def error(self, fault: str, advice: str) -> InputError:
        """An error whose message also lists what the file holds."""
        return InputError(f"in {self.request.source}, {fault}; {self._listing()}; {advice}")

    @property
    def _noun(self) -> str:
        return "variable" if self.shapes else "column"

    def _listing(self) -> str:
        count = len(self.names)
        titles = [self.title(index) for index in range(min(count, _LISTED_NAMES))]
        return f"its {self._noun}s are {_listed(titles, count)}"

    def _as_config_value(self, index: int) -> str:
        """What a config would write to pick a column: its name in quotes, or else its number."""
        name = self.names[index]
        return repr(name[:_NAME_LENGTH]) if name else str(index + 1)

    def _find_name(self, wanted: str) -> int | None:
        """The index of a name: as written, or else in any letter case, or else with any unit."""
        forms: list[Callable[[str], str]] = [str, _normalised]
        if _without_unit(wanted) == _normalised(wanted):  # a unit that was given must match
            forms.append(_without_unit)
        for form in forms:
            found = [i for i, name in enumerate(self.names) if form(name) == form(wanted)]
            if len(found) > 1:
                fault = f"there are {len(found)} {self._noun}s named {wanted[:QUOTED_LENGTH]!r}"
                raise self.error(fault, "pick one by its number, from 1")
            if found:
                return found[0]
        return None

    def _find_requested(self, key: str, text: str) -> int | None:
        """The index that the config gives for a key, by name or by number; None for `x: none`."""
        found = self._find_name(text)
        if found is not None:
            return found
        if key == "x" and text.lower() == "none":
            return None
        fault = f"unknown {self._noun} {text[:QUOTED_LENGTH]!r}."
        if text.isdecimal():
            if len(text) <= _LONGEST_COLUMN_NUMBER and 1 <= int(text) <= len(self.names):
                return int(text) - 1
        else:
            names = [name for name in self.names[:_SPELL_CHECKED_NAMES] if name]
            if hint := did_you_mean(text, names):
                fault += f" {hint}"
        raise InputError(
            f"in {self.request.source}, {fault} Give {self.request.block}.{key} as a name or as a "
            f"number from 1 to {len(self.names)}; {self._listing()}"
        )

    def _find_usual(self, key: str, taken: Collection[int | None]) -> int | None:
        """The index of the first of a key's usual names that is present and not yet taken."""
        for name in _USUAL_NAMES[key]:
            found = self._find_name(name)
            if found is not None and found not in taken:
                return found
        return None

    def _remaining(self, numeric: Sequence[int], chosen: dict[str, int | None]) -> list[int]:
        """The numeric indices that could go with what has been chosen by name."""
        axis = self.request.axis
        remaining = [i for i in numeric if i not in chosen.values()]
        partner = chosen[axis] if axis in chosen else chosen.get("u")
        if self.shapes and partner is not None:
            lengths = set(self.shapes[partner]) - {1}
            remaining = [i for i in remaining if lengths.intersection(self.shapes[i])]
            if axis in chosen:  # the times of the frames are not u
                remaining = [i for i in remaining if not self._is_time(i)]
        if "u" in chosen:  # a second profile is not the axis
            remaining = [i for i in remaining if not self._is_named_like("u", i)]
        return remaining

    def _is_named_like(self, key: str, index: int) -> bool:
        return _without_unit(self.names[index]) in _USUAL_NAMES[key]

    def _is_time(self, index: int) -> bool:
        """Whether a column has the name or the unit of a time."""
        if self._is_named_like("x", index):  # the h in x/h is a depth, and not hours
            return False
        unit, _, _ = self.units[index].partition(" since ")
        return self._is_named_like("t", index) or unit in SECONDS_PER_UNIT

    def _other_profile_notices(
        self, x: int | None, u: int, remaining: Sequence[int]
    ) -> tuple[Notice, ...]:
        """A warning if the config does not name u, and other columns could be it too."""
        if "u" in self.request.wanted:
            return ()
        named_like_u = [i for i in range(len(self.names)) if self._is_named_like("u", i)]
        unused = sorted({*remaining, *named_like_u} - {x, u})
        others = [i for i in unused if _without_unit(self.names[i]) not in _NEVER_A_PROFILE]
        if not others:
            return ()
        shown = [self._as_config_value(i) for i in others[:_LISTED_ALTERNATIVES]]
        block = self.request.block
        cause = (
            f"in {self.request.source}, u is read from the {self._noun} "
            f"{self._as_config_value(u)}, and not from {_listed(shown, len(others))}"
        )
        advice = f"pick one with {block}.u, as in {block}: {{file: ..., u: {shown[0]}}}"
        return (Notice("several-profiles", cause, advice),)

    def _time_as_x_notices(self, x: int | None) -> tuple[Notice, ...]:
        """A warning if the config does not name x, and the column taken for it looks like time."""
        request = self.request
        if request.axis != "x" or "x" in request.wanted or x is None or not self._is_time(x):
            return ()
        name = self._as_config_value(x)
        cause = (
            f"in {request.source}, the {self._noun} {name} looks like time, but is read as the "
            "position x"
        )
        advice = (
            f"if that is meant, set {request.block}.x to {name}, and for a gauge's record use "
            "`channel` and `record`"
        )
        return (Notice("time-read-as-x", cause, advice),)
