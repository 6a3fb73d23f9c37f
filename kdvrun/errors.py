"""The errors that kdvrun raises on purpose, and the wording they share."""

from collections.abc import Iterable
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


def unknown(kind: str, name: str, valid: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    from difflib import get_close_matches

    choices = {choice.lower(): choice for choice in valid}
    near = get_close_matches(name[:80].lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean '{choices[near[0]]}'?" if near else ""
    return f"unknown {kind} {name[:80]!r}.{hint} Valid: {', '.join(choices.values()) or 'none'}."
