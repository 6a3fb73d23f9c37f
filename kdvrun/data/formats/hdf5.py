"""Reading HDF5 files, which include netCDF-4 and MATLAB's version 7.3."""

import math
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from kdvrun.data import limits
from kdvrun.data.formats.variables import NUMBER_KINDS, Variable, check_size, unpacked
from kdvrun.data.safe_hdf5 import BARE_DIMENSION, attribute
from kdvrun.options import Array

_LARGEST_DEFLATE_RATIO = 1032  # the most by which gzip can compress anything
_COMPLEX_FIELDS = ("real", "imag")  # how MATLAB stores complex numbers


def hdf5_variables(file: Any, source: str, matlab: bool) -> Iterator[Variable]:
    """The arrays of numbers in an open file. Those from `matlab` are stored transposed."""
    paths: list[str] = []
    file.visit(paths.append)
    for path in paths:
        dataset = file[path]
        if path.startswith("#") or not _holds_data(dataset):  # MATLAB's own groups start with #
            continue
        shape = dataset.shape[::-1] if matlab else dataset.shape
        unit = _text_attribute(dataset, "units")
        dimensions = _dimension_names(file, dataset)
        for field in _numeric_fields(dataset.dtype):
            name = f"{path}/{field}".strip("/").replace("/", ".")
            load = partial(_load, dataset, field, matlab, source)
            yield Variable(name, shape, load, unit, dimensions)


def _holds_data(item: Any) -> bool:
    """Whether an item is an array, and not a placeholder, a text or a link to another file."""
    if not getattr(item, "shape", None):  # a group, or a single value
        return False
    if _text_attribute(item, "NAME").startswith(BARE_DIMENSION) or "MATLAB_empty" in item.attrs:
        return False
    if _text_attribute(item, "MATLAB_class") == "char":
        return False
    return not item.external and not item.is_virtual


def _text_attribute(dataset: Any, key: str) -> str:
    """An attribute as text; "" if it is absent, or is not one value."""
    try:
        return str(attribute(dataset, key))
    except (KeyError, ValueError):
        return ""


def _dimension_names(file: Any, dataset: Any) -> tuple[str, ...]:
    """The path of the coordinates along each dimension. An array that has none is its own."""
    names = []
    for references in dataset.attrs.get("DIMENSION_LIST", ()):
        names.append(file[references[0]].name if len(references) else "")
    return tuple(names) or (dataset.name,)


def _numeric_fields(dtype: Any) -> list[str]:
    """The fields of a compound type that hold numbers; [""] if the type is itself a number."""
    if _is_numeric(dtype):
        return [""]
    return [field for field in dtype.names or () if _is_numeric(dtype[field])]


def _is_numeric(dtype: Any) -> bool:
    return dtype.kind in NUMBER_KINDS or dtype.names == _COMPLEX_FIELDS


def _load(dataset: Any, field: str, matlab: bool, source: str) -> Array:
    """The values of a dataset, or of one of its fields, unless they would take too much memory."""
    chunk_size = math.prod(dataset.chunks or ())
    check_size(max(dataset.size, chunk_size) * dataset.dtype.itemsize, source)
    if dataset.compression == "gzip":
        _check_inflated_chunks(dataset, source)
    values = dataset[field] if field else dataset[...]
    if values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    return unpacked(values.T if matlab else values, dataset.attrs)


def _check_inflated_chunks(dataset: Any, source: str) -> None:
    """Refuse a chunk that inflates past the limit. HDF5 would not stop at its declared size."""
    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    for chunk in chunks:
        is_compressed = not chunk.filter_mask
        if is_compressed and chunk.size * _LARGEST_DEFLATE_RATIO > limits.DATA_BYTES:
            _, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
            inflated = zlib.decompressobj().decompress(packed, limits.DATA_BYTES + 1)
            check_size(len(inflated), source)
