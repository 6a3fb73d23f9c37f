"""What is asked of a data file, and what comes back."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from pydantic import field_validator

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


class Request(NamedTuple):
    options: FileOptions
    block: str = "initial"
    """Where the options stand in the config."""
    axis: Literal["x", "t"] = "x"
    """What u is wanted against. Against t, a cell may be empty or hold a clock time."""

    @property
    def source(self) -> str:
        return self.options.file

    @property
    def wanted(self) -> Mapping[str, str]:
        """The names, or the numbers from 1, that were given for the axis and for u."""
        return self.options.model_dump(include={self.axis, "u"}, exclude_none=True)

    def refuse(self, kind: str, *keys: str) -> None:
        for key in self.options.model_dump(include=set(keys), exclude_none=True):
            raise InputError(f"{self.block}.{key} does not apply to {kind}; remove it")


class Columns(NamedTuple):
    x: Array | None
    """Places or times. Clock times and dates are left as text."""
    u: Array
    place: Callable[[int], str]
    """Where the sample of an index stands in the file."""
    notices: tuple[Notice, ...] = ()
    unit: str = ""
    """Of x, if the file states one."""
