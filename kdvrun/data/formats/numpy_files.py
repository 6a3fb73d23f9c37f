"""Reading NumPy's .npy and .npz files."""

import io
import math
import zipfile
from collections.abc import Iterator

import numpy as np
from numpy.lib import format as npy

from kdvrun.data.formats.variable import Variable, type_in_words, unreadable, variables_of
from kdvrun.errors import InputError


def npy_variables(content: bytes, source: str, name: str = "") -> Iterator[Variable]:
    """The array in an .npy file, or its fields. It has a `name` only as a member of an .npz.

    The array is a view of the bytes, so nothing is unpickled, and no header can claim memory.
    """
    stream = io.BytesIO(content)
    if npy.read_magic(stream) == (1, 0):
        shape, fortran, dtype = npy.read_array_header_1_0(stream)
    else:
        shape, fortran, dtype = npy.read_array_header_2_0(stream)
    if dtype.hasobject and not name:  # in an .npz, other members may do
        raise InputError(f"{source} holds Python objects; save an array of numbers with numpy.save")
    if any(length < 0 for length in shape):
        raise ValueError("a negative length")
    if dtype.hasobject:
        yield unreadable(name, type_in_words(dtype), shape or (1,))
    elif dtype.itemsize:
        flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        yield from variables_of(name, flat.reshape(shape, order="F" if fortran else "C"))


def npz_variables(archive: zipfile.ZipFile, source: str) -> Iterator[Variable]:
    """The arrays in an .npz file, which is a zip archive of .npy files."""
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as stream:
                content = stream.read(member.file_size)
            yield from npy_variables(content, source, member.filename.removesuffix(".npy"))
