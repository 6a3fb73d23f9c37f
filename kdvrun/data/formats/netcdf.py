"""Reading classic netCDF files. Version 4 is HDF5."""

import io
from collections.abc import Iterator
from functools import partial

from kdvrun.data.formats.variables import Variable, check_size, unpacked


class _LimitedStream(io.BytesIO):
    """A stream that refuses to give out more bytes in all than a data file may hold.

    SciPy copies every variable, and a header can place any number of them on the same bytes.
    """

    def __init__(self, content: bytes, source: str) -> None:
        super().__init__(content)
        self._source = source
        self._bytes_read = 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self._bytes_read += len(data)
        check_size(self._bytes_read, self._source)
        return data


def netcdf_variables(content: bytes, source: str) -> Iterator[Variable]:
    """The arrays of numbers in a classic netCDF file."""
    from scipy.io import netcdf_file

    with netcdf_file(_LimitedStream(content, source), mmap=False) as file:
        for name, array in file.variables.items():
            if array.shape and array.data.dtype.kind in "fiu":
                unit = getattr(array, "units", b"").decode(errors="replace")
                load = partial(unpacked, array.data, vars(array))
                yield Variable(name, array.shape, load, unit, array.dimensions)
