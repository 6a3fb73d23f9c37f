"""What is asked of a data file, and what comes back."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from pydantic import field_validator

from kdvrun.data.units import Heading
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array, Options


class FileOptions(Options):
    """The keys that a config may give with any data file."""

    file: str
    u: str | None = None
    frame: int | None = None
    layout: Literal["columns", "rows"] | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None
    offset: float = 0.0
    scale: float = 1.0

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("multiplies the values, so 0 would erase them; give another")
        return scale


class ProfileOptions(FileOptions):
    """The keys for a file of values against x, which may name the column of x too."""

    x: str | None = None


class Request(NamedTuple):
    """What to read from a data file, and how to name its keys in messages."""

    options: FileOptions
    block: str = "initial"
    """Where the options stand in the config."""
    axis: Literal["x", "t"] = "x"
    """What u is wanted against. Against t, a cell may be empty or hold a clock time."""
    axis_is: Literal["needed", "optional", "absent"] = "optional"
    """Whether the file must have the axis, may hold u alone, or is said to hold u alone."""
    other_u_names: tuple[str, ...] = ()
    """Names that u usually has in such a file, besides those of a wave."""
    default_frame: int = 0
    """The frame to take if the config names none: 0 for the first, or −1 for the last."""
    x_names: tuple[str, ...] = ()
    """Names that x usually has in such a file, in place of those of a position."""
    key_names: tuple[str, str] | None = None
    """The config's keys for the axis and for u, if they are others than those two letters."""
    allows_blanks: bool = False
    """Whether a cell may be empty although the axis is x."""

    def key(self, letter: str) -> str:
        """The config's key for "u" or for the axis."""
        if self.key_names is None:
            return letter
        return self.key_names[1] if letter == "u" else self.key_names[0]

    @property
    def both_keys(self) -> str:
        """The two keys in full, for advice."""
        return f"{self.block}.{self.key(self.axis)} and {self.block}.{self.key('u')}"

    @property
    def source(self) -> str:
        """The file's name, as the user wrote it."""
        return self.options.file

    @property
    def wanted(self) -> Mapping[str, str]:
        """The names, or the numbers from 1, that were given for the axis and for u."""
        return self.options.model_dump(include={self.axis, "u"}, exclude_none=True)

    def refuse(self, kind: str, *keys: str) -> None:
        """Raise an InputError if any of these keys is set, as they do not apply to this `kind`."""
        given = list(self.options.model_dump(include=set(keys), exclude_none=True))
        if given:
            raise InputError(f"{self.block}.{given[0]} does not apply to {kind}; remove it")


class Columns(NamedTuple):
    """u and its axis as they stand in a file, not yet checked."""

    x: Array | None
    """Positions or times; None if the file has u alone. Timestamps are text, or NumPy's own."""
    u: Array
    place: Callable[[int], str]
    """Names the sample of an index in messages, as in "wave.csv, line 7"."""
    notices: tuple[Notice, ...] = ()
    heading: Heading = Heading()
    """That of x."""
    u_heading: Heading = Heading()
