"""NumPy's .npy and .npz."""

import io
import math
import zipfile
from collections.abc import Iterator

import numpy as np
from numpy.lib import format as npy

from kdvrun.data.formats.variables import Variable, variables_of
from kdvrun.errors import InputError


def npy_variables(content: bytes, source: str, name: str = "") -> Iterator[Variable]:
    """A view of the bytes: nothing is unpickled, and no header can claim memory."""
    stream = io.BytesIO(content)
    first = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(stream)
    if dtype.hasobject and not name:
        raise InputError(f"{source} holds Python objects; save an array of numbers with numpy.save")
    if min(shape, default=0) < 0:
        raise ValueError
    if dtype.itemsize and not dtype.hasobject:
        flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        yield from variables_of(name, flat.reshape(shape, order="F" if fortran else "C"))


def npz_variables(archive: zipfile.ZipFile, source: str) -> Iterator[Variable]:
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as stream:
                content = stream.read(member.file_size)
            yield from npy_variables(content, source, member.filename.removesuffix(".npy"))
