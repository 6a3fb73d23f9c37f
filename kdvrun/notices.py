"""Warnings as values. They become text only where they are shown or stored."""

from collections.abc import Iterable
from dataclasses import dataclass

UNCLASSIFIED = "unclassified"
"""The code of a warning that came as bare text."""


@dataclass(frozen=True)
class Notice:
    """Something that the user should know, although the work goes on."""

    code: str
    """What kind of thing happened, such as "under-resolved". Each code is made in one place."""
    cause: str
    """What happened, with its figures, as a clause that can stand alone."""
    advice: str = ""
    """What to do about it, if anything."""

    def __str__(self) -> str:
        return f"{self.cause}; {self.advice}" if self.advice else self.cause


def texts(notices: Iterable[Notice]) -> list[str]:
    """The notices as the user reads them."""
    return [str(notice) for notice in notices]


def as_notice(warning: Notice | str) -> Notice:
    """A notice for a warning that may be bare text, as from a user's scheme or an older file."""
    return warning if isinstance(warning, Notice) else Notice(UNCLASSIFIED, warning)
