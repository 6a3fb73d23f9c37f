"""The errors that kdvrun raises on purpose, and the wording they share."""

import re
from collections.abc import Iterable, Sequence
from os.path import commonprefix
from typing import Any


class InputError(ValueError):
    """A mistake in what the user gave. The message names the cause and the fix."""

    config_value: str = ""
    """The config's value that was refused, as it was written, if a single one was."""


class RunError(RuntimeError):
    """Valid input that could not be carried through: a failed run, a full disk, a lost worker."""

    result: Any = None
    """From `kdvrun.solve`: the failed run's frames so far."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the work, which the same call resumes."""

    outcome: Any = None
    """From `kdvrun.run`: what had finished."""


QUOTED_LENGTH = 80
"""The most characters of a user's name for something that a message repeats."""

_MOST_SUGGESTIONS = 3

# Each of kdvrun's names, with the other words that people use for the same thing.
_SYNONYMS = {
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


def unknown(
    kind: str, name: str, valid: Iterable[str], *, strict: bool = False, advice: str = ""
) -> str:
    """The message for a name that does not exist: what may have been meant, and what is valid.

    `kind` is the noun for the name, such as "key". `advice` is a sentence to end with. `strict` is
    as in `did_you_mean`.
    """
    choices = list(valid)
    hint = did_you_mean(name, choices, strict=strict)
    listed = ", ".join(dict.fromkeys(choices)) or "none"
    sentences = [f"unknown {kind} {name[:QUOTED_LENGTH]!r}.", hint, f"Valid: {listed}.", advice]
    return " ".join(sentence for sentence in sentences if sentence)


def did_you_mean(name: str, choices: Sequence[str], *, strict: bool = False) -> str:
    """A question that offers the synonyms of a name, or else its right spellings; "" if none.

    Use `strict` where one letter turns a name into another real one, as it does with functions
    (sin, sinc). Then only swapped and doubled letters count as slips.
    """
    word = name[:QUOTED_LENGTH].lower()
    near = [choice for choice in choices if word in _SYNONYMS.get(choice.lower(), ())]
    if not near:
        near = [choice for choice in choices if _is_misspelling(word, choice.lower(), strict)]
    if not near:
        return ""
    return f"Did you mean {' or '.join(map(repr, near[:_MOST_SUGGESTIONS]))}?"


def _is_misspelling(word: str, choice: str, strict: bool) -> bool:
    """Whether a word is the choice with one slip of the keyboard, or with its end left off.

    A word that only looks alike means something else, so the shorter the word, the fewer kinds of
    slip count.
    """
    if re.findall(r"\d+", word) != re.findall(r"\d+", choice):  # x3 is no slip for x1
        return False
    shared = len(commonprefix([word, choice]))
    typed, wanted = word[shared:], choice[shared:]

    letters_swapped = typed[:2][::-1] + typed[2:] == wanted
    letter_added = typed[1:] == wanted
    letter_doubled = letter_added and shared > 0 and typed.startswith(word[shared - 1])
    if letters_swapped or letter_doubled:
        return True
    if strict:
        return False

    letter_dropped = typed == wanted[1:]
    letter_changed = typed[1:] == wanted[1:]
    cut_short = not typed
    return (
        (len(word) >= 3 and (letter_added or letter_dropped))
        or (len(word) >= 4 and cut_short)
        or (len(word) >= 5 and letter_changed)
    )
