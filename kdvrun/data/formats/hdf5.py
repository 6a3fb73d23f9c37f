"""Reading HDF5 files, which include netCDF-4 and MATLAB's version 7.3."""

import math
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from kdvrun.data import limits
from kdvrun.data.cf import PACKING_ATTRIBUTES, unpacked
from kdvrun.data.formats.budget import Budget
from kdvrun.data.formats.variable import NUMBER_KINDS, Variable, type_in_words, unreadable
from kdvrun.data.safe_hdf5 import BARE_DIMENSION, attribute, chunk_counts, read_in_slabs
from kdvrun.errors import InputError
from kdvrun.options import Array

_COMPLEX_FIELDS = ("real", "imag")  # how MATLAB and Octave store complex numbers
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")  # how their classes begin
_OVERHANG = 4  # chunks that reach beyond a matrix may double each of its sides
_FILTER_GROWTH, _FILTER_HEADER = 2, 1024  # the most that filters before deflate make of a chunk

# The numbers that the HDF Group has registered for filters.
_DEFLATE = 1
_FILTER_NAMES = {
    4: "szip",
    307: "bzip2",
    32001: "blosc",
    32004: "lz4",
    32008: "bitshuffle",
    32013: "zfp",
    32015: "zstd",
    32026: "blosc2",
}


def member_paths(file: Any, budget: Budget) -> list[str]:
    """The path of each group and array in an open file, once, and without following a link."""
    paths: list[str] = []

    def note(path: str) -> bool | None:
        """`visit` goes on while this returns None."""
        paths.append(path)
        return True if len(paths) > limits.ARRAYS or path.count("/") > limits.NESTING else None

    if file.visit(note):
        budget.check_depth(paths[-1].count("/"))
        budget.check_arrays(len(paths))
    return paths


def hdf5_variables(file: Any, paths: list[str], budget: Budget, matlab: bool) -> Iterator[Variable]:
    """The arrays in an open file. Those from `matlab` are stored transposed."""
    for path in paths:
        if path.startswith("#"):  # MATLAB's own groups
            continue
        item, name = file[path], path.replace("/", ".")
        kind = _text_attribute(item, "MATLAB_class")
        if "MATLAB_empty" in item.attrs or kind == "struct":
            continue
        if "MATLAB_sparse" in item.attrs:
            yield unreadable(name, "a sparse matrix")
        elif kind in ("char", "cell"):
            yield unreadable(name, f"a MATLAB {kind} array", item.shape[::-1])
        elif kind and not kind.startswith(_MATLAB_NUMBERS):
            yield unreadable(name, f"a MATLAB {kind}")
        elif getattr(item, "shape", None):  # and not a group, or a single value
            is_netcdf = "_NCProperties" in file.attrs or "DIMENSION_LIST" in item.attrs
            yield from dataset_variables(item, budget, matlab, is_netcdf)


def dataset_variables(
    dataset: Any, budget: Budget, transposed: bool, is_netcdf: bool
) -> Iterator[Variable]:
    """An array, or each field of a compound one. A placeholder or a link to a file gives none."""
    if _text_attribute(dataset, "NAME").startswith(BARE_DIMENSION):
        return
    if dataset.external or dataset.is_virtual:
        return
    dtype = dataset.dtype
    shape = dataset.shape[::-1] if transposed else dataset.shape
    fields = ("",) if _is_numeric(dtype) or not dtype.names else dtype.names
    unit, calendar = _text_attribute(dataset, "units"), _text_attribute(dataset, "calendar")
    dimensions = _dimension_names(dataset)
    for field in fields:
        name = f"{dataset.name}/{field}".strip("/").replace("/", ".")
        field_type = dtype[field] if field else dtype
        if not _is_numeric(field_type):
            yield unreadable(name, type_in_words(field_type), shape)
            continue
        yield Variable(
            name,
            shape,
            load=partial(_load, dataset, field, transposed, budget),
            decode=partial(_decode, dataset, is_netcdf),
            unit=unit or _text_attribute(dataset, "unit") or _text_attribute(dataset, "Units"),
            calendar=calendar,
            aliases=(_text_attribute(dataset, "long_name"),),
            dimensions=dimensions,
        )


def _text_attribute(dataset: Any, key: str) -> str:
    """An attribute as text; "" if it is absent, or is not one value."""
    try:
        return str(attribute(dataset, key)) if key in dataset.attrs else ""
    except ValueError:
        return ""


def _dimension_names(dataset: Any) -> tuple[str, ...]:
    """The path of the coordinates along each dimension. An array that has none is its own."""
    key, names = "DIMENSION_LIST", []
    if key in dataset.attrs and dataset.attrs.get_id(key).shape == (dataset.ndim,):
        for references in dataset.attrs[key]:
            names.append(dataset.file[references[0]].name if len(references) else "")
    return tuple(names) or (dataset.name,)


def _is_numeric(dtype: Any) -> bool:
    if dtype.names == _COMPLEX_FIELDS:
        return all(dtype[field].kind in NUMBER_KINDS for field in _COMPLEX_FIELDS)
    return dtype.kind in NUMBER_KINDS


def _decode(dataset: Any, is_netcdf: bool, values: Array) -> Array:
    attributes = {}
    for key in PACKING_ATTRIBUTES:
        if key in dataset.attrs:
            is_numbers = dataset.attrs.get_id(key).dtype.kind in NUMBER_KINDS
            attributes[key] = dataset.attrs[key] if is_numbers else attribute(dataset, key)
    return unpacked(values, attributes, is_netcdf)


def _load(dataset: Any, field: str, transposed: bool, budget: Budget) -> Array:
    """The values of a dataset, or of one of its fields, unless they would cost too much."""
    budget.check_bytes(dataset.size * dataset.dtype.itemsize)
    if dataset.chunks:
        _check_chunks(dataset, budget)
    try:
        values = read_in_slabs(dataset, field)
    except OSError:
        _refuse_missing_filter(dataset, budget.source)
        raise
    if values.dtype.names:
        values = values["real"] + np.complex64(1j) * values["imag"]
    return values.T if transposed else values


def _filters(dataset: Any) -> list[tuple[int, str]]:
    """The number and the stated name of each filter, in the order in which they were applied."""
    properties = dataset.id.get_create_plist()
    found = [properties.get_filter(index) for index in range(properties.get_nfilters())]
    return [(number, name.decode(errors="replace")) for number, _, _, name in found]


def _refuse_missing_filter(dataset: Any, source: str) -> None:
    import h5py

    for number, stated in _filters(dataset):
        if not h5py.h5z.filter_avail(number):
            name = _FILTER_NAMES.get(number) or stated[:40] or f"number {number}"
            raise InputError(
                f"{source} is compressed with the filter {name}, which kdvrun lacks; save it with "
                "zlib or with no compression, as `nccopy -F none` or `h5repack -f NONE` does"
            )


def _check_chunks(dataset: Any, budget: Budget) -> None:
    """Refuse too many chunks, and any that inflates past its size, where HDF5 would not stop."""
    chunk_bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize
    count = math.prod(chunk_counts(dataset))
    budget.check(count, limits.CHUNKS)
    budget.check_bytes(max(chunk_bytes, count * chunk_bytes // _OVERHANG))
    numbers = [number for number, _ in _filters(dataset)]
    if len(set(numbers)) < len(numbers):
        raise ValueError("a filter is applied twice")
    if _DEFLATE not in numbers:
        return
    _refuse_missing_filter(dataset, budget.source)
    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    most = _FILTER_GROWTH * chunk_bytes + _FILTER_HEADER
    for chunk in chunks:
        is_skipped = chunk.filter_mask >> numbers.index(_DEFLATE) & 1
        if not is_skipped:
            _, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
            if len(zlib.decompressobj().decompress(packed, most + 1)) > most:
                raise ValueError("a chunk inflates past its size")
