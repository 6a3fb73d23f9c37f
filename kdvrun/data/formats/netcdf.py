"""Classic netCDF. Version 4 is HDF5."""

import io
from collections.abc import Iterator
from functools import partial

from kdvrun.data.formats.variables import Variable, check_size, unpacked


class _Metered(io.BytesIO):
    """SciPy copies every variable, and a header can place any number of them on the same bytes."""

    source, given = "", 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self.given += len(data)
        check_size(self.given, self.source)
        return data


def netcdf_variables(content: bytes, source: str) -> Iterator[Variable]:
    from scipy.io import netcdf_file

    stream = _Metered(content)
    stream.source = source
    with netcdf_file(stream, mmap=False) as file:
        for name, array in file.variables.items():
            if array.shape and array.data.dtype.kind in "fiu":
                unit = getattr(array, "units", b"").decode(errors="replace")
                load = partial(unpacked, array.data, vars(array))
                yield Variable(name, array.shape, load, unit, array.dimensions)
