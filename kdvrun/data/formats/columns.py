"""Which of a file's columns or variables hold u and its axis."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from kdvrun.data.clock import SECONDS
from kdvrun.data.formats.request import Request
from kdvrun.errors import QUOTED_LENGTH, InputError, did_you_mean
from kdvrun.notices import Notice

_USUAL = {
    "x": ("x", "position", "distance"),
    "t": ("t", "time", "timestamp", "datetime", "date"),
    "u": ("u", "eta", "η", "elevation", "height"),
}
_NO_PROFILES = (*_USUAL["x"], *_USUAL["t"], "i", "n", "no", "index", "row", "unnamed: 0")
_UNIT = re.compile(r"[(\[/]")
_SHOWN = 40


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _bare(name: str) -> str:
    """Without its unit."""
    return _UNIT.split(_plain(name), maxsplit=1)[0].strip()


def unit_in(name: str) -> str:
    return "".join(_UNIT.split(_plain(name), maxsplit=1)[1:]).strip(" )]")


def knows(names: Sequence[str], request: Request) -> bool:
    """Whether a line of words names a column that is looked for."""
    sought = {*map(_bare, request.wanted.values()), *_USUAL[request.axis], *_USUAL["u"]}
    return any(_bare(name) in sought for name in names)


@dataclass(frozen=True)
class Catalogue:
    """The columns of a table, or with their `shapes` the variables of a file."""

    request: Request
    names: Sequence[str]
    """Empty where there is no header."""
    units: Sequence[str]
    shapes: Sequence[tuple[int, ...]] = ()

    @property
    def noun(self) -> str:
        return "variable" if self.shapes else "column"

    def title(self, index: int) -> str:
        name = self.names[index][:40] or str(index + 1)
        return f"{name} ({' × '.join(map(str, self.shapes[index]))})" if self.shapes else name

    def listing(self) -> str:
        count = len(self.names)
        titles = [*map(self.title, range(min(count, _SHOWN)))] + ["..."] * (count > _SHOWN)
        return f"its {self.noun}s are {', '.join(titles)}"

    def error(self, fault: str, advice: str) -> InputError:
        return InputError(f"in {self.request.source}, {fault}; {self.listing()}; {advice}")

    def _named(self, wanted: str) -> int | None:
        for form in (str, _plain, _bare)[: 2 + (_bare(wanted) == _plain(wanted))]:
            found = [i for i, name in enumerate(self.names) if form(name) == form(wanted)]
            if len(found) > 1:
                fault = f"there are {len(found)} {self.noun}s named {wanted[:80]!r}"
                raise self.error(fault, "pick one by its number, from 1")
            if found:
                return found[0]
        return None

    def _asked(self, key: str, text: str) -> int | None:
        found = self._named(text)
        if found is not None or (key, text.lower()) == ("x", "none"):
            return found
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        names = [name for name in self.names[:1000] if name and not text.isdecimal()]
        fault = f"unknown {self.noun} {text[:QUOTED_LENGTH]!r}."
        if hint := did_you_mean(text, names):
            fault += f" {hint}"
        raise InputError(
            f"in {self.request.source}, {fault} Give {self.request.block}.{key} as a name or as a "
            f"number from 1 to {len(self.names)}; {self.listing()}"
        )

    def pick(self, numeric: Sequence[int]) -> tuple[int | None, int, tuple[Notice, ...]]:
        """The indices of the axis, if there is one, and of u, with any doubts about them.

        `numeric` are those that may be taken without being named.
        """
        axis, block = self.request.axis, self.request.block
        chosen = {key: self._asked(key, text) for key, text in self.request.wanted.items()}
        for key in (axis, "u"):
            for name in _USUAL[key] if key not in chosen else ():
                if (found := self._named(name)) not in (None, *chosen.values()):
                    chosen[key] = found
                    break
        free = [i for i in numeric if i not in chosen.values()]
        if self.shapes and (known := chosen.get(axis, chosen.get("u"))) is not None:
            free = [i for i in free if set(self.shapes[i]) & set(self.shapes[known]) - {1}]
            free = [i for i in free if axis not in chosen or not self._is_time(i)]
        if "u" in chosen:  # a second profile is not x
            free = [i for i in free if _bare(self.names[i]) not in _USUAL["u"]]
        if not chosen and len(free) in (1, 2):
            chosen["u"] = free.pop()
        for key in ("u", axis):
            if key not in chosen and (len(free) == 1 or (key == "x" and not free)):
                chosen[key] = free.pop() if free else None
        if (u := chosen.get("u")) is None or axis not in chosen:
            example = f"{axis}: NAME, u: NAME" if self.shapes else f"{axis}: 1, u: 2"
            raise self.error(
                f"{axis} and u are not clear",
                f"say which hold {axis} and u, by name or by number, as in "
                f"{block}: {{file: ..., {example}}}",
            )
        if (x := chosen[axis]) == u:
            raise self.error(f"{axis} and u are the same {self.noun}", "pick two different ones")
        return x, u, self._doubts(x, u, free)

    def _is_time(self, index: int) -> bool:
        name, unit = _bare(self.names[index]), self.units[index].partition(" since ")[0]
        return name in _USUAL["t"] or (unit in SECONDS and name not in _USUAL["x"])  # as in x/h

    def _doubts(self, x: int | None, u: int, others: Sequence[int]) -> tuple[Notice, ...]:
        request, notices = self.request, []
        block, where = request.block, f"in {request.source}"

        def key(index: int) -> str:
            return repr(self.names[index][:40]) if self.names[index] else str(index + 1)

        others = [*others, *(i for i, name in enumerate(self.names) if _bare(name) in _USUAL["u"])]
        rivals = [i for i in sorted({*others} - {x, u}) if _bare(self.names[i]) not in _NO_PROFILES]
        if "u" not in request.wanted and rivals:
            shown = [*map(key, rivals[:6])] + ["..."] * (len(rivals) > 6)
            notices.append(
                Notice(
                    "several-profiles",
                    f"{where}, u is read from the {self.noun} {key(u)}, and not from "
                    f"{', '.join(shown)}",
                    f"pick one with {block}.u, as in {block}: {{file: ..., u: {shown[0]}}}",
                )
            )
        if request.axis == "x" and "x" not in request.wanted and x is not None and self._is_time(x):
            notices.append(
                Notice(
                    "time-read-as-x",
                    f"{where}, the {self.noun} {key(x)} looks like time, but is read as the position "
                    "x",
                    f"if that is meant, set {block}.x to {key(x)}, and for a gauge's record use "
                    "`channel` and `record`",
                )
            )
        return tuple(notices)
