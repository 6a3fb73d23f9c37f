"""Which columns of a table hold x and u."""

import re
from collections.abc import Mapping, Sequence

from kdvrun.errors import InputError, unknown

_USUAL = {"x": ("x", "position", "distance"), "u": ("u", "eta", "η", "elevation", "height")}
_NO_PROFILES = (*_USUAL["x"], "t", "time", "i", "n", "no", "index", "row", "unnamed: 0")


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def _bare(name: str) -> str:
    """Without its unit."""
    return re.split(r"[(\[/]", _plain(name), maxsplit=1)[0].strip()


def _named(names: Sequence[str], wanted: str, source: str) -> int | None:
    for form in (str, _plain, _bare):
        found = [i for i, name in enumerate(names) if form(name) == form(wanted)]
        if form is _bare and _bare(wanted) != _plain(wanted):
            break
        if len(found) > 1:
            raise InputError(
                f"{source} has {len(found)} columns named {wanted[:80]!r}; pick one by its number"
            )
        if found:
            return found[0]
    return None


def knows(names: Sequence[str], wanted: Mapping[str, str]) -> bool:
    """Whether a line of words names a column that is looked for."""
    sought = {*map(_bare, wanted.values()), *_USUAL["x"], *_USUAL["u"]}
    return any(_bare(name) in sought for name in names)


def pick_columns(
    names: Sequence[str], numeric: Sequence[int], wanted: Mapping[str, str], source: str
) -> tuple[int | None, int]:
    """The indices of x, if there is one, and of u.

    `names` are empty where there is no header, `numeric` are the columns that hold numbers, and
    `wanted` gives names, or numbers from 1, for the keys x and u.
    """
    chosen: dict[str, int | None] = {}
    for key, text in wanted.items():
        chosen[key] = _named(names, text, source)
        if chosen[key] is not None or (key, text.lower()) == ("x", "none"):
            continue
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names):
            chosen[key] = int(text) - 1
        elif any(names) and not text.isdecimal():
            shown = [name[:40] for name in names[:40] if name]
            raise InputError(f"in {source}, {unknown('column', text, shown)}")
        else:
            raise InputError(
                f"{source} has no column {text[:80]!r}; give initial.{key} as a number from 1 to "
                f"{len(names)}"
            )
    for key, usual in _USUAL.items():
        for name in usual if key not in chosen else ():
            if (found := _named(names, name, source)) not in (None, *chosen.values()):
                chosen[key] = found
                break
    free = [i for i in numeric if i not in chosen.values()]
    if "u" in chosen:  # a second profile is not x
        free = [i for i in free if _bare(names[i]) not in _USUAL["u"]]
    if not chosen and len(free) in (1, 2):
        chosen["u"] = free.pop()
    for key in ("u", "x"):
        if key not in chosen and (len(free) == 1 or (key == "x" and not free)):
            chosen[key] = free.pop() if free else None
    u = chosen.get("u")
    if u is None or "x" not in chosen:
        shown = [names[i][:40] or str(i + 1) for i in numeric[:12]] + ["..."] * (len(numeric) > 12)
        raise InputError(
            f"{source} has numbers in the column(s) {', '.join(shown)}; say which hold x and u, "
            "by name or by number, as in initial: {file: ..., x: 1, u: 2}"
        )
    if chosen["x"] == u:
        raise InputError(f"x and u are the same column of {source}; pick two different ones")
    return chosen["x"], u


def choice_notes(
    names: Sequence[str],
    numeric: Sequence[int],
    picked: tuple[int | None, int],
    wanted: Mapping[str, str],
    source: str,
) -> tuple[str, ...]:
    """A warning if u was taken by its name, while other columns could be the profile too."""
    others = [i for i in numeric if i not in picked and _bare(names[i]) not in _NO_PROFILES]
    if "u" in wanted or not others:
        return ()
    shown = [repr(names[i][:40]) if names[i] else str(i + 1) for i in others[:6]]
    return (
        f"in {source}, the profile is read from the column {names[picked[1]][:40]!r}, and not from "
        f"{', '.join(shown + ['...'] * (len(others) > 6))}; pick one with initial.u, as in "
        f"initial: {{file: ..., u: {shown[0]}}}",
    )
