"""HDF5, which netCDF-4 and MATLAB's version 7.3 also are."""

import math
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from kdvrun.data import limits
from kdvrun.data.formats.variables import Variable, check_size, unpacked
from kdvrun.data.safe_hdf5 import BARE_DIMENSION, attribute
from kdvrun.options import Array

_DEFLATE_RATIO = 1032  # at the most


def hdf5_variables(file: Any, source: str, matlab: bool) -> Iterator[Variable]:
    """MATLAB stores its arrays transposed. Nothing is read that lies in another file."""
    names: list[str] = []
    file.visit(names.append)
    for name in names:
        array = file[name]
        if name.startswith("#") or not getattr(array, "shape", None):
            continue
        texts = {key: _text(array, key) for key in ("NAME", "MATLAB_class", "units")}
        empty = texts["NAME"].startswith(BARE_DIMENSION) or "MATLAB_empty" in array.attrs
        if empty or texts["MATLAB_class"] == "char" or array.external or array.is_virtual:
            continue
        scales = array.attrs.get("DIMENSION_LIST", ())
        dimensions = tuple(file[refs[0]].name if len(refs) else "" for refs in scales)
        whole = array.dtype.names in (None, ("real", "imag"))
        for field in [""] if whole else array.dtype.names:
            kind = array.dtype[field] if field else array.dtype
            if kind.kind in "fiubc" or kind.names == ("real", "imag"):
                yield Variable(
                    f"{name}/{field}".strip("/").replace("/", "."),
                    array.shape[:: -1 if matlab else 1],
                    partial(_load, array, field, matlab, source),
                    texts["units"],
                    dimensions or (array.name,),
                )


def _text(array: Any, key: str) -> str:
    try:
        return str(attribute(array, key))
    except (KeyError, ValueError):
        return ""


def _load(array: Any, field: str, matlab: bool, source: str) -> Array:
    check_size(max(array.size, math.prod(array.chunks or ())) * array.dtype.itemsize, source)
    if array.compression == "gzip":  # HDF5 inflates a chunk to whatever size it has
        chunks: list[Any] = []
        array.id.chunk_iter(chunks.append)
        for chunk in chunks:
            if chunk.size * _DEFLATE_RATIO > limits.DATA_BYTES and not chunk.filter_mask:
                packed = array.id.read_direct_chunk(chunk.chunk_offset)[1]
                size = len(zlib.decompressobj().decompress(packed, limits.DATA_BYTES + 1))
                check_size(size, source)
    values = array[field or ...]
    if values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    return unpacked(values.T if matlab else values, array.attrs)
