"""The errors that kdvrun raises on purpose, and the wording they share."""

import re
from collections.abc import Iterable
from os.path import commonprefix
from typing import Any


class InputError(ValueError):
    """A mistake in what the user gave. The message names the cause and the fix."""


class RunError(RuntimeError):
    """Valid input that could not be carried through: a failed run, a full disk, a lost worker."""

    result: Any = None
    """From `kdvrun.solve`: the failed run's frames so far."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the work, which the same call resumes."""

    outcome: Any = None
    """From `kdvrun.run`: what had finished."""


_SAME_THING = {
    "viscosity": ("diffusion", "diffusivity", "nu"),
    "damping": ("friction", "drag"),
    "forcing": ("force", "source"),
    "start": ("begin", "from", "xmin", "tmin"),
    "end": ("stop", "to", "final", "xmax", "tmax"),
    "step": ("dt", "timestep", "time_step"),
    "points": ("nx", "nodes", "npoints"),
    "accuracy": ("tol", "tolerance"),
    "expression": ("formula",),
    "parameters": ("params", "constants"),
    "normal": ("gaussian",),
    "sign": ("sgn",),
    "heaviside": ("heavyside",),
}


def unknown(kind: str, name: str, valid: Iterable[str]) -> str:
    """The message for a name that does not exist, with the one that it must have meant."""
    choices = list(valid)
    word = name[:80].lower()
    near = [choice for choice in choices if word in _SAME_THING.get(choice.lower(), ())] or [
        choice
        for choice in choices
        if _misspells(word, choice.lower(), strictly=kind == "function")
    ]
    hint = f" Did you mean {' or '.join(map(repr, near[:3]))}?" if near else ""
    plugin = " Load a scheme of your own with --plugin FILE." if kind == "scheme" else ""
    listed = ", ".join(dict.fromkeys(choices))
    return f"unknown {kind} {name[:80]!r}.{hint} Valid: {listed or 'none'}.{plugin}"


def _misspells(word: str, choice: str, strictly: bool) -> bool:
    """By one slip, or by stopping early. A word that only looks alike means something else.

    One letter changes a short word, or any function (sinc, arccot), into another. There only
    swapped and doubled letters count.
    """
    if re.findall(r"\d+", word) != re.findall(r"\d+", choice):
        return False
    same = len(commonprefix([word, choice]))
    rest, wanted = word[same:], choice[same:]
    swapped = rest[1::-1] + rest[2:] == wanted
    extra, missing = rest[1:] == wanted, rest == wanted[1:]
    if swapped or (extra and same > 0 and rest[0] == word[same - 1]):
        return True
    if strictly or len(word) < 3:
        return False
    begun = not rest and len(word) > 3
    return begun or missing or extra or (len(word) > 4 and rest[1:] == wanted[1:])
