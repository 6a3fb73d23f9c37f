"""Two columns from named arrays, as the binary formats hold them."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kdvrun.data import limits
from kdvrun.data.formats.columns import Catalogue
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.resampling import FEWEST
from kdvrun.data.samples import real_numbers
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array


class Variable(NamedTuple):
    name: str
    """With a dot after each group or structure that it lies in."""
    shape: tuple[int, ...]
    load: Callable[[], Any]
    unit: str = ""
    dimensions: tuple[str, ...] = ()
    """Their names, where the format has them."""

    @property
    def lengths(self) -> tuple[int, ...]:
        return tuple(length for length in self.shape if length != 1)


def variables_of(name: str, value: Any) -> Iterator[Variable]:
    """An array of numbers or dates, or those in the fields of a structure."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from variables_of(f"{name}.{key}".lstrip("."), item)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        yield from variables_of(name, {key: value[key] for key in value.dtype.names})
    elif isinstance(value, np.ndarray) and value.dtype.kind == "O" and value.size == 1:
        yield from variables_of(name, value.item())
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiubcM":
        yield Variable(name, value.shape or (1,), lambda: value)


def unpacked(values: Array, attributes: Mapping[str, Any]) -> Array:
    """The numbers that stored ones stand for under the CF conventions of netCDF."""
    for key in ("_FillValue", "missing_value"):
        if key in attributes:
            values = np.where(np.isin(values, attributes[key]), np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        factor, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = values * np.asarray(factor, float) + np.asarray(offset, float)
    return values


def check_size(size: int, source: str) -> None:
    if size > limits.DATA_BYTES:
        raise InputError(
            f"{source} unpacks to over the limit of {limits.DATA_BYTES // 10**6} MB; save only "
            "the part that you need"
        )


def read_variables(variables: Sequence[Variable], request: Request) -> Columns:
    options, source = request.options, request.source
    request.refuse("a file of arrays", "decimal", "sheet")
    if not variables:
        raise InputError(f"{source} holds no arrays of numbers; save {request.axis} and u in it")
    long = [i for i, item in enumerate(variables) if math.prod(item.shape) >= FEWEST]
    lone = variables[long[0]] if len(long) == 1 else None
    tabular = lone and lone.name not in request.wanted.values() and options.frame is None
    if lone and tabular and len(lone.lengths) == 2:
        return _table(lone, request)
    catalogue = Catalogue(
        request,
        _short_names(variables, request),
        [item.unit for item in variables],
        [item.shape for item in variables],
    )
    x, u, notices = catalogue.pick(long)
    field, axis = variables[u], None if x is None else variables[x]
    if len(field.lengths) not in (1, 2) or not all(field.shape):
        raise catalogue.error(
            f"u has the shape {field.shape}", "pick a vector, or a matrix that holds frames"
        )
    values = np.reshape(field.load(), field.lengths)
    nodes = axis and np.reshape(axis.load(), axis.lengths)
    if values.ndim == 1 and options.frame not in (0, -1):
        request.refuse(f"{catalogue.title(u)}, which is a single frame", "frame")
    if values.ndim == 2:
        across = 1 - _direction(field, axis, nodes, catalogue)
        count, frame = values.shape[across], options.frame or 0
        if not -count <= frame < count:
            raise catalogue.error(f"there is no frame {frame}", f"choose one from 0 to {count - 1}")
        if options.frame is None:
            notices += (
                Notice(
                    "several-frames",
                    f"in {source}, the first of the {count} frames of {catalogue.title(u)} is read",
                    f"pick one with {request.block}.frame, from 0",
                ),
            )
        if nodes is not None and nodes.shape == values.shape:
            nodes = nodes.take(frame, across)
        values = values.take(frame, across)
    if nodes is not None and nodes.shape != values.shape:
        raise catalogue.error(
            f"{request.axis} and u differ in length", f"pick one u for each {request.axis}"
        )
    return _columns(nodes, values, request, notices)._replace(unit=axis.unit if axis else "")


def _short_names(variables: Sequence[Variable], request: Request) -> list[str]:
    """Without their groups, unless that confuses two of them or the config spells them out."""
    spelled = {text.strip("/").replace("/", "."): text for text in request.wanted.values()}
    leaves = [item.name.rpartition(".")[2] for item in variables]
    counts = Counter(leaves)
    return [
        spelled.get(item.name, leaf if counts[leaf] == 1 else item.name)
        for item, leaf in zip(variables, leaves, strict=True)
    ]


def _direction(field: Variable, axis: Variable | None, nodes: Any, catalogue: Catalogue) -> int:
    """The dimension of a matrix that runs along the axis."""
    request = catalogue.request
    if request.options.layout:
        return int(request.options.layout == "rows")
    fits = [0, 1]
    if axis and axis.lengths == field.lengths:  # from meshgrid
        fits = [k for k in fits if np.diff(nodes, axis=k).any()]
    elif axis:
        fits = [k for k in fits if (field.lengths[k],) == axis.lengths] or [0]
        if len(fits) == 2 == len(field.dimensions):
            fits = [k for k in fits if (field.dimensions[k],) == axis.dimensions]
    if len(fits) != 1:
        raise catalogue.error(
            f"nothing tells which way {request.axis} runs in u",
            f"set {request.block}.layout to `columns` if each frame is a column, or to `rows`",
        )
    return fits[0]


def _table(matrix: Variable, request: Request) -> Columns:
    """A lone matrix is a table without names. Its longer side is taken to run along the axis."""
    (height, width), layout = matrix.lengths, request.options.layout
    array = np.reshape(matrix.load(), matrix.lengths)
    columns = array if layout == "rows" or (layout is None and height < width) else array.T
    blank = [""] * len(columns)
    x, u, notices = Catalogue(request, blank, blank).pick(range(min(len(columns), 1000)))
    if layout is None and FEWEST <= height < width:
        notices += (
            Notice(
                "matrix-read-by-rows",
                f"{request.source} is {height} × {width}, and u is read from row {u + 1}, not from "
                f"column {u + 1}",
                f"set {request.block}.layout to `rows` or to `columns`",
            ),
        )
    return _columns(None if x is None else columns[x], columns[u], request, notices)


def _columns(x: Any, u: Any, request: Request, notices: tuple[Notice, ...]) -> Columns:
    source = request.source
    if x is not None and x.dtype.kind == "M" and request.axis == "t":
        x = np.where(np.isnat(x), "", np.datetime_as_string(x))
    elif x is not None:
        x = real_numbers(x, f"{request.axis} in {source}")[0]
    u, doubts = real_numbers(u, f"u in {source}")
    return Columns(x, u, lambda index: f"{source}, index {index}", notices + doubts)
