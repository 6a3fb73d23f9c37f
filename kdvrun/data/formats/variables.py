"""Reading u and its axis from named arrays, as the binary formats hold them."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kdvrun.data import limits
from kdvrun.data.formats.columns import ColumnChooser
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.samples import real_numbers
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

NUMBER_KINDS = "fiubc"
"""NumPy's codes for floats, signed and unsigned integers, truth values and complex numbers."""
_DATE_KIND = "M"
_OFFERED_COLUMNS = 1000  # of a matrix: bounds the work of choosing, where none has a name


class Variable(NamedTuple):
    """A named array in a file, whose values are loaded only if it is chosen."""

    name: str
    """The name, with a dot after each group or structure that the array lies in."""
    shape: tuple[int, ...]
    load: Callable[[], Any]
    unit: str = ""
    dimensions: tuple[str, ...] = ()
    """The names of the dimensions, where the format has them."""

    @property
    def squeezed_shape(self) -> tuple[int, ...]:
        """The shape without its dimensions of length 1, which MATLAB gives to every vector."""
        return tuple(length for length in self.shape if length != 1)

    def load_squeezed(self) -> Array:
        return np.reshape(self.load(), self.squeezed_shape)


def variables_of(name: str, value: Any) -> Iterator[Variable]:
    """The arrays of numbers or dates in a value, which may be an array or a nested structure."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from variables_of(f"{name}.{key}".lstrip("."), item)
    elif isinstance(value, np.ndarray):
        if value.dtype.names:
            yield from variables_of(name, {key: value[key] for key in value.dtype.names})
        elif value.dtype.kind == "O" and value.size == 1:  # as SciPy wraps a structure's fields
            yield from variables_of(name, value.item())
        elif value.dtype.kind in NUMBER_KINDS + _DATE_KIND:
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
    """Refuse a file that unpacks to this many bytes, if they are over the limit."""
    if size > limits.DATA_BYTES:
        raise InputError(
            f"{source} unpacks to over the limit of {limits.DATA_BYTES // 10**6} MB; save only "
            "the part that you need"
        )


def read_variables(variables: Sequence[Variable], request: Request) -> Columns:
    """Choose u and its axis among the variables of a file, and load one frame of them."""
    request.refuse("a file of arrays", "decimal", "sheet")
    if not variables:
        raise InputError(
            f"{request.source} holds no arrays of numbers; save {request.axis} and u in it"
        )
    large = [i for i, item in enumerate(variables) if math.prod(item.shape) >= limits.MIN_SAMPLES]
    if len(large) == 1 and _is_table(variables[large[0]], request):
        return _read_matrix_as_table(variables[large[0]], request)

    chooser = ColumnChooser(
        request,
        names=_short_names(variables, request),
        units=[item.unit for item in variables],
        shapes=[item.shape for item in variables],
    )
    x, u, notices = chooser.pick(large)
    field = variables[u]
    axis = None if x is None else variables[x]
    if len(field.squeezed_shape) not in (1, 2) or 0 in field.shape:
        raise chooser.error(
            f"u has the shape {field.shape}", "pick a vector, or a matrix that holds frames"
        )
    values = field.load_squeezed()
    nodes = None if axis is None else axis.load_squeezed()

    if values.ndim == 2:
        frame_dimension = 1 - _axis_dimension(field, axis, nodes, chooser)
        frame, frame_notices = _choose_frame(values.shape[frame_dimension], u, chooser)
        notices += frame_notices
        if nodes is not None and nodes.shape == values.shape:
            nodes = nodes.take(frame, frame_dimension)
        values = values.take(frame, frame_dimension)
    elif request.options.frame not in (0, -1):
        request.refuse(f"{chooser.title(u)}, which is a single frame", "frame")
    if nodes is not None and nodes.shape != values.shape:
        raise chooser.error(
            f"{request.axis} and u differ in length", f"pick one u for each {request.axis}"
        )
    return _to_columns(nodes, values, request, notices, unit="" if axis is None else axis.unit)


def _is_table(variable: Variable, request: Request) -> bool:
    """Whether a file's only array is a matrix that the config does not treat as frames."""
    is_named = variable.name in request.wanted.values()
    return len(variable.squeezed_shape) == 2 and not is_named and request.options.frame is None


def _short_names(variables: Sequence[Variable], request: Request) -> list[str]:
    """The names without their groups, unless that makes two alike or the config gives the group."""
    as_requested = {text.strip("/").replace("/", "."): text for text in request.wanted.values()}
    leaves = [item.name.rpartition(".")[2] for item in variables]
    counts = Counter(leaves)
    names = []
    for item, leaf in zip(variables, leaves, strict=True):
        if item.name in as_requested:
            names.append(as_requested[item.name])
        elif counts[leaf] == 1:
            names.append(leaf)
        else:
            names.append(item.name)
    return names


def _axis_dimension(
    field: Variable, axis: Variable | None, nodes: Any, chooser: ColumnChooser
) -> int:
    """The dimension, 0 or 1, of a matrix of frames that runs along the axis."""
    request = chooser.request
    if request.options.layout == "columns":
        return 0
    if request.options.layout == "rows":
        return 1
    if axis is None:
        fitting = [0, 1]
    elif axis.squeezed_shape == field.squeezed_shape:  # from meshgrid
        fitting = [k for k in (0, 1) if np.diff(nodes, axis=k).any()]
    else:
        fitting = [k for k in (0, 1) if axis.squeezed_shape == (field.squeezed_shape[k],)]
        if not fitting:
            return 0  # either will do: the caller refuses lengths that differ
        if len(fitting) == 2 and len(field.dimensions) == 2:
            fitting = [k for k in (0, 1) if axis.dimensions == (field.dimensions[k],)]
    if len(fitting) != 1:
        raise chooser.error(
            f"nothing tells which way {request.axis} runs in u",
            f"set {request.block}.layout to `columns` if each frame is a column, or to `rows`",
        )
    return fitting[0]


def _choose_frame(count: int, u: int, chooser: ColumnChooser) -> tuple[int, tuple[Notice, ...]]:
    """The config's frame among the `count` of the variable u; or else the first, with a warning."""
    request = chooser.request
    frame = request.options.frame
    if frame is None:
        cause = (
            f"in {request.source}, the first of the {count} frames of {chooser.title(u)} is read"
        )
        advice = f"pick one with {request.block}.frame, from 0"
        return 0, (Notice("several-frames", cause, advice),)
    if not -count <= frame < count:
        raise chooser.error(f"there is no frame {frame}", f"choose one from 0 to {count - 1}")
    return frame, ()


def _read_matrix_as_table(matrix: Variable, request: Request) -> Columns:
    """Read a matrix as a table without names. By default its longer side runs along the axis."""
    height, width = matrix.squeezed_shape
    layout = request.options.layout
    by_rows = height < width if layout is None else layout == "rows"
    array = matrix.load_squeezed()
    columns = array if by_rows else array.T
    blank = [""] * len(columns)
    chooser = ColumnChooser(request, names=blank, units=blank)
    x, u, notices = chooser.pick(range(min(len(columns), _OFFERED_COLUMNS)))
    if layout is None and by_rows and height >= limits.MIN_SAMPLES:  # columns would also do
        cause = (
            f"{request.source} is {height} × {width}, and u is read from row {u + 1}, not from "
            f"column {u + 1}"
        )
        advice = f"set {request.block}.layout to `rows` or to `columns`"
        notices += (Notice("matrix-read-by-rows", cause, advice),)
    return _to_columns(None if x is None else columns[x], columns[u], request, notices)


def _to_columns(
    x: Array | None, u: Array, request: Request, notices: tuple[Notice, ...], unit: str = ""
) -> Columns:
    """Two vectors as real numbers. A record's dates become text, as they are in a table."""
    source = request.source
    if x is not None:
        if x.dtype.kind == _DATE_KIND and request.axis == "t":
            x = np.where(np.isnat(x), "", np.datetime_as_string(x))
        else:
            x, _ = real_numbers(x, f"{request.axis} in {source}")
    u, u_notices = real_numbers(u, f"u in {source}")
    return Columns(x, u, lambda index: f"{source}, index {index}", notices + u_notices, unit)
