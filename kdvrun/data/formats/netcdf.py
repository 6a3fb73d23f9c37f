"""Reading classic netCDF files. Version 4 is HDF5."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from kdvrun.data.cf import PACKING_ATTRIBUTES, unpacked
from kdvrun.data.formats.budget import Budget
from kdvrun.data.formats.variable import Variable, unreadable


class _LimitedStream(io.BytesIO):
    """A stream that refuses to give out more bytes in all than a data file may hold.

    SciPy copies every variable, and a header can place any number of them on the same bytes.
    """

    def __init__(self, content: bytes, budget: Budget) -> None:
        super().__init__(content)
        self._budget = budget
        self._bytes_read = 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self._bytes_read += len(data)
        self._budget.check_bytes(self._bytes_read)
        return data


def netcdf_variables(content: bytes, budget: Budget) -> Iterator[Variable]:
    """The arrays in a classic netCDF file."""
    from scipy.io import netcdf_file

    with netcdf_file(_LimitedStream(content, budget), mmap=False) as file:
        for name, array in file.variables.items():
            if not array.shape:
                continue
            if array.data.dtype.kind not in "fiu":
                yield unreadable(name, "netCDF's text", array.shape)
                continue
            packing = {key: vars(array)[key] for key in PACKING_ATTRIBUTES if key in vars(array)}
            yield Variable(
                name,
                array.shape,
                load=partial(np.asarray, array.data),
                decode=partial(unpacked, attributes=packing, is_netcdf=True),
                unit=_text_attribute(array, "units"),
                calendar=_text_attribute(array, "calendar"),
                aliases=(_text_attribute(array, "long_name"),),
                dimensions=array.dimensions,
            )


def _text_attribute(array: Any, key: str) -> str:
    value = getattr(array, key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
