"""Choosing which of a file's columns or variables hold u and its axis."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from kdvrun.data.formats.names import (
    SEARCHED_NAMES,
    NameIndex,
    is_named_like,
    is_row_count,
    usual_names,
)
from kdvrun.data.formats.request import Request
from kdvrun.data.units import Heading, seconds_in, without_unit
from kdvrun.errors import QUOTED_LENGTH, InputError, did_you_mean
from kdvrun.notices import Notice

# These keep the messages about a very wide file short and quick.
_NAME_LENGTH = 40
_LISTED_NAMES = 40
_LISTED_ALTERNATIVES = 6
_SPELL_CHECKED_NAMES = 1000
_LONGEST_COLUMN_NUMBER = 8  # digits; Python refuses to convert thousands of them


def _listed(items: Sequence[str], total: int) -> str:
    """The first items of a list, with commas between them, and "..." if it has more."""
    text = ", ".join(items)
    return f"{text}, ..." if total > len(items) else text


class Choice(NamedTuple):
    """The indices of the axis and of u."""

    x: int | None
    """None for u alone."""
    u: int
    notices: tuple[Notice, ...]
    named: frozenset[str]
    """The keys that a name settled, and not the want of any other column."""


@dataclass(frozen=True)
class ColumnChooser:
    """Picks u and its axis among the columns of a table, or among the variables of a file."""

    request: Request
    headings: Sequence[Heading]
    shapes: Sequence[tuple[int, ...]] = ()
    """The shape of each variable. A table has none."""
    timestamps: Sequence[int] = ()
    """The columns that hold clock times or dates."""

    def pick(self, numeric: Sequence[int]) -> Choice:
        """Go by the config's names, then by the usual ones, then by what is left of `numeric`."""
        axis = self.request.axis
        chosen = self._chosen_by_name(numeric)
        named = frozenset(chosen)
        remaining = self._remaining(numeric, chosen)
        if not chosen and len(remaining) in (1, 2):
            chosen["u"] = remaining.pop()
        if "u" not in chosen and axis in chosen and len(remaining) > 1:
            remaining = [i for i in remaining if not is_row_count(self.headings[i].name)]
        if axis == "t" and self.request.axis_is == "optional" and "u" in self.request.wanted:
            chosen.setdefault(axis, None)  # with a rate at hand, only a name makes a column t
        for key in ("u", axis):
            if key not in chosen and len(remaining) == 1:
                chosen[key] = remaining.pop()
        if axis not in chosen and not remaining:
            chosen[axis] = None

        u = chosen.get("u")
        if u is None or axis not in chosen:
            raise self._not_clear()
        x = chosen[axis]
        if x == u:
            raise self.error(f"{axis} and u are the same {self._noun}", "pick two different ones")
        notices = self._other_profile_notices(x, u, remaining) + self._time_as_x_notices(x)
        return Choice(x, u, notices, named)

    def _chosen_by_name(self, numeric: Sequence[int]) -> dict[str, int | None]:
        request, axis = self.request, self.request.axis
        chosen = {
            key: self._find_requested(key, text, numeric) for key, text in request.wanted.items()
        }
        for key in (axis, "u"):
            if key not in chosen:
                found = self._find_usual(key, numeric, taken=chosen.values())
                if found is not None:
                    chosen[key] = found
        if request.axis_is == "absent" and chosen.setdefault(axis, None) is not None:
            raise self.error(
                f"there are times, but {request.block}.rate is for a file without them",
                "remove it, or add `t: none` to ignore them",
            )
        return chosen

    def _not_clear(self) -> InputError:
        axis, block = self.request.axis, self.request.block
        if self.request.axis_is == "absent":
            return self.error("u is not clear", f"give its name or its number as {block}.u")
        x, u = self.request.key(axis), self.request.key("u")
        example = f"{x}: NAME, {u}: NAME" if self.shapes else f"{x}: 1, {u}: 2"
        advice = (
            f"say which hold {x} and {u}, by name or by number, as in {block}: "
            f"{{file: ..., {example}}}"
        )
        if axis == "t":
            advice += f", or give {block}.rate if none holds t"
        return self.error(f"{x} and {u} are not clear", advice)

    def title(self, index: int) -> str:
        """A column's name or number for a message, and with it a variable's shape."""
        name = self.headings[index].name[:_NAME_LENGTH] or str(index + 1)
        if not self.shapes:
            return name
        return f"{name} ({' × '.join(map(str, self.shapes[index])) or 'no array'})"

    def error(self, fault: str, advice: str) -> InputError:
        """An error whose message also lists what the file holds."""
        return InputError(f"in {self.request.source}, {fault}; {self._listing()}; {advice}")

    @property
    def _noun(self) -> str:
        return "variable" if self.shapes else "column"

    def _listing(self) -> str:
        count = len(self.headings)
        titles = [self.title(index) for index in range(min(count, _LISTED_NAMES))]
        return f"its {self._noun}s are {_listed(titles, count)}"

    def _as_config_value(self, index: int) -> str:
        """What a config would write to pick a column: its name in quotes, or else its number."""
        name = self.headings[index].name
        return repr(name[:_NAME_LENGTH]) if name else str(index + 1)

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self.headings)

    def _only_one(self, found: list[int], wanted: str, numeric: Sequence[int]) -> int:
        """The one index that has a name. A merged cell also names the empty columns beside it."""
        if len(found) > 1 and not self.shapes:
            found = sorted(set(found).intersection(numeric)) or found
        if len(found) > 1:
            fault = f"there are {len(found)} {self._noun}s named {wanted[:QUOTED_LENGTH]!r}"
            raise self.error(fault, "pick one by its number, from 1")
        return found[0]

    def _find_requested(self, key: str, text: str, numeric: Sequence[int]) -> int | None:
        """The index that the config gives for a key, by name or by number; None for `x: none`."""
        if found := self._index.named(text):
            return self._only_one(found, text, numeric)
        if key != "u" and text.lower() == "none":
            return None
        fault = f"unknown {self._noun} {text[:QUOTED_LENGTH]!r}."
        if text.isdecimal():
            if len(text) <= _LONGEST_COLUMN_NUMBER and 1 <= int(text) <= len(self.headings):
                return int(text) - 1
        elif found := self._index.also_named(text) or self._index.with_suffix(text, key):
            return self._only_one(found, text, numeric)
        else:
            names = [one.name for one in self.headings[:_SPELL_CHECKED_NAMES] if one.name]
            if hint := did_you_mean(text, names):
                fault += f" {hint}"
        raise InputError(
            f"in {self.request.source}, {fault} Give {self.request.block}.{self.request.key(key)} "
            f"as a name or as a number from 1 to {len(self.headings)}; {self._listing()}"
        )

    def _find_usual(
        self, key: str, numeric: Sequence[int], taken: Collection[int | None]
    ) -> int | None:
        """The likeliest index for a key among those not yet taken, if a name points to any."""
        last_resort = None
        for index in self._usual_candidates(key, numeric):
            if index in taken:
                continue
            heading = self.headings[index]
            is_capital_t = heading.name.startswith("T") and without_unit(heading.name) == "t"
            if not is_capital_t or seconds_in(heading.unit):
                return index
            last_resort = index  # as likely a temperature or a type as a time
        return last_resort

    def _usual_candidates(self, key: str, numeric: Sequence[int]) -> Iterator[int]:
        usual = usual_names(key, self.request)
        for name in usual:
            if found := self._index.named(name):
                yield self._only_one(found, name, numeric)
        for name in usual:
            yield from self._index.with_suffix(name, key)
        if key == "t" and len(self.timestamps) == 1:
            yield self.timestamps[0]
        for name in () if self.shapes else usual:  # on another line of a table's header
            if len(found := self._index.also_named(name)) == 1:
                yield found[0]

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
        name = self.headings[index].name if index < SEARCHED_NAMES else ""
        return bool(name) and is_named_like(key, name, self.request)

    def _is_time(self, index: int) -> bool:
        """Whether a column has the name or the unit of a time."""
        if self._is_named_like("x", index):  # the h in x/h is a depth, and not hours
            return False
        return self._is_named_like("t", index) or bool(seconds_in(self.headings[index].unit))

    def _may_be_profile(self, index: int) -> bool:
        if self._is_named_like("x", index) or self._is_named_like("t", index):
            return False
        return index not in self.timestamps and not is_row_count(self.headings[index].name)

    def _other_profile_notices(
        self, x: int | None, u: int, remaining: Sequence[int]
    ) -> tuple[Notice, ...]:
        """A warning if the config does not name u, and other columns could be it too."""
        if "u" in self.request.wanted:
            return ()
        named_like_u = [i for i in range(len(self.headings)) if self._is_named_like("u", i)]
        unused = sorted({*remaining, *named_like_u} - {x, u})
        others = [i for i in unused[:SEARCHED_NAMES] if self._may_be_profile(i)]
        if not others:
            return ()
        shown = [self._as_config_value(i) for i in others[:_LISTED_ALTERNATIVES]]
        block, key = self.request.block, self.request.key("u")
        cause = (
            f"in {self.request.source}, {key} is read from the {self._noun} "
            f"{self._as_config_value(u)}, and not from {_listed(shown, len(others))}"
        )
        advice = f"pick one with {block}.{key}, as in {block}: {{file: ..., {key}: {shown[0]}}}"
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
