"""A named array in a binary file."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from kdvrun.data.units import Heading
from kdvrun.options import Array

NUMBER_KINDS = "fiubc"
"""NumPy's codes for floats, signed and unsigned integers, truth values and complex numbers."""
TIME_KINDS = "Mm"
"""Its codes for dates and durations."""


class Variable(NamedTuple):
    """A named array in a file, whose values are loaded only if it is chosen."""

    name: str
    """The name, with a dot after each group or structure that the array lies in."""
    shape: tuple[int, ...]
    load: Callable[[], Any]
    decode: Callable[[Array], Array] = np.asarray
    """From some of the loaded values to the numbers that they stand for."""
    unit: str = ""
    calendar: str = ""
    dimensions: tuple[str, ...] = ()
    """The names of the dimensions, where the format has them."""
    aliases: tuple[str, ...] = ()
    """Other names that it goes by, such as netCDF's `long_name`."""
    unreadable_type: str = ""
    """What it is, in words, if it cannot be read."""

    @property
    def squeezed_shape(self) -> tuple[int, ...]:
        """The shape without its dimensions of length 1, which MATLAB gives to every vector."""
        return tuple(length for length in self.shape if length != 1)

    def load_squeezed(self) -> Array:
        return np.reshape(self.load(), self.squeezed_shape)

    def heading(self) -> Heading:
        """Its name without its groups, which say nothing of its unit, and its attributes."""
        return Heading(
            self.name.rpartition(".")[2],
            (self.unit,) if self.unit else (),
            self.aliases,
            self.calendar,
        )


def unreadable(name: str, kind: str, shape: tuple[int, ...] = ()) -> Variable:
    """A variable of a `kind` that cannot be read. Its shape is empty if that is not known."""
    return Variable(name, tuple(shape), load=tuple, unreadable_type=kind)


def type_in_words(dtype: np.dtype[Any]) -> str:
    """What an array that does not hold numbers does hold."""
    is_hdf5_text = dtype.metadata is not None and dtype.metadata.get("vlen") in (str, bytes)
    if dtype.kind in "SU" or is_hdf5_text:
        return "text"
    return "an array of objects" if dtype.hasobject else f"of the type {dtype!s:.40}"


def variables_of(name: str, value: Any) -> Iterator[Variable]:
    """The arrays in a value, which may be an array or a nested structure."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from variables_of(f"{name}.{key}".lstrip("."), item)
    elif not isinstance(value, np.ndarray):
        yield unreadable(name, "a sparse matrix", value.shape)
    elif value.dtype.names:
        yield from variables_of(name, {key: value[key] for key in value.dtype.names})
    elif value.dtype.kind == "O" and value.size == 1:  # as SciPy wraps a structure's fields
        if value.item() is not None:
            yield from variables_of(name, value.item())
    elif value.dtype.kind not in NUMBER_KINDS + TIME_KINDS:
        yield unreadable(name, type_in_words(value.dtype), value.shape or (1,))
    elif value.size:
        unit = "s" if value.dtype.kind in TIME_KINDS else ""
        yield Variable(name, value.shape or (1,), lambda: value, unit=unit)
