"""Reading u and its axis from named arrays, as the binary formats hold them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kdvrun.data import limits
from kdvrun.data.formats.budget import Budget
from kdvrun.data.formats.columns import Choice, ColumnChooser
from kdvrun.data.formats.request import Columns, Request
from kdvrun.data.formats.variable import TIME_KINDS, Variable
from kdvrun.data.samples import real_numbers
from kdvrun.data.units import Heading, without_unit
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_LETTERS = ("a MATLAB char array", "Octave's text", "netCDF's text")  # one to each element
_JUDGED_STEPS = 10_000
_OFFERED_COLUMNS = 1000  # of a matrix: bounds the work of choosing, where none has a name


def read_variables(found: Sequence[Variable], request: Request, budget: Budget) -> Columns:
    """Choose u and its axis among the variables of a file, and load one frame of them."""
    request.refuse("a file of arrays", "decimal", "sheet")
    budget.check_arrays(len(found))
    readable = [item for item in found if not item.unreadable_type]
    rivals = _unreadable_rivals(found, request)
    if not readable:
        others = "".join(
            f", and {item.name[:40]!r} is {item.unreadable_type}" for item in rivals[:3]
        )
        raise InputError(
            f"{request.source} holds no arrays of numbers{others}; save {request.axis} and u in it"
        )
    large = [i for i, item in enumerate(readable) if math.prod(item.shape) >= limits.MIN_SAMPLES]
    if len(large) == 1 and _is_table(readable[large[0]], request):
        columns = _read_matrix_as_table(readable[large[0]], request, budget)
        is_by_position = request.axis not in request.wanted
        return _with_rivals_told(columns, rivals if is_by_position else [], request)

    variables = readable + rivals
    names = _short_names(variables, request)
    headings = [
        replace(item.heading(), name=name) for item, name in zip(variables, names, strict=True)
    ]
    chooser = ColumnChooser(request, headings, shapes=[item.shape for item in variables])
    choice = chooser.pick(large)
    if choice.x is not None and not choice.named:
        choice = _by_evenness(choice, variables, chooser)
    columns = _read_frame(choice, variables, chooser, budget)
    is_by_elimination = len(choice.named) < 2
    return _with_rivals_told(columns, rivals if is_by_elimination else [], request)


def _unreadable_rivals(found: Sequence[Variable], request: Request) -> list[Variable]:
    """The variables that cannot be read, but that the config names or that may hold samples."""
    lengths = {n for item in found if not item.unreadable_type for n in item.squeezed_shape}
    wanted = {without_unit(text.replace("/", ".")).strip(".") for text in request.wanted.values()}
    rivals = []
    for item in found:
        if not item.unreadable_type:
            continue
        is_wanted = bool(wanted & {item.name.casefold(), item.name.casefold().rpartition(".")[2]})
        is_title = item.unreadable_type in _LETTERS and len(item.squeezed_shape) < 2
        fits = not item.shape or not lengths or lengths.intersection(item.squeezed_shape)
        if is_wanted or (fits and not is_title):
            rivals.append(item)
    return rivals


def _with_rivals_told(columns: Columns, rivals: Sequence[Variable], request: Request) -> Columns:
    """Add a warning that a variable was passed over because it cannot be read."""
    if not rivals:
        return columns
    cause = (
        f"in {request.source}, {rivals[0].name[:40]!r} is {rivals[0].unreadable_type}, which "
        f"cannot be read, so {request.axis} and u are sought among the other variables"
    )
    advice = f"if that is right, name them with {request.both_keys}"
    return columns._replace(notices=(*columns.notices, Notice("variable-not-read", cause, advice)))


def _by_evenness(choice: Choice, variables: Sequence[Variable], chooser: ColumnChooser) -> Choice:
    """Of two variables whose names tell nothing, take the more evenly spaced for the axis."""
    assert choice.x is not None
    x, u = sorted([choice.x, choice.u], key=lambda index: _unevenness(variables[index]))
    axis, name = map(chooser.request.key, (chooser.request.axis, "u"))
    cause = (
        f"in {chooser.request.source}, the names do not tell which variable is {axis} and which is "
        f"{name}, and {chooser.title(x)} is taken for {axis}"
    )
    notice = Notice("names-do-not-tell", cause, f"say so with {chooser.request.both_keys}")
    return choice._replace(x=x, u=u, notices=(*choice.notices, notice))


def _unevenness(variable: Variable) -> float:
    """The spread of a vector's first steps over their mean. It is infinite for a matrix."""
    if len(variable.squeezed_shape) != 1:
        return math.inf
    steps = np.diff(variable.load_squeezed()[:_JUDGED_STEPS].real.astype(float))
    return float(np.nan_to_num(steps.std() / abs(steps.mean()), nan=math.inf))


def _read_frame(
    choice: Choice, variables: Sequence[Variable], chooser: ColumnChooser, budget: Budget
) -> Columns:
    """Load the chosen variables, and take one frame if u is a matrix."""
    request, notices = chooser.request, choice.notices
    field = variables[choice.u]
    axis = None if choice.x is None else variables[choice.x]
    for item in (axis, field):
        if item is not None and item.unreadable_type:
            raise InputError(
                f"in {request.source}, {item.name[:40]!r} is {item.unreadable_type}, which cannot "
                f"be read; save it as an array of numbers, or name other variables with "
                f"{request.both_keys}"
            )
    if len(field.squeezed_shape) not in (1, 2) or 0 in field.shape:
        raise chooser.error(
            f"u has the shape {field.shape}", "pick a vector, or a matrix that holds frames"
        )
    values = field.load_squeezed()
    nodes = None if axis is None else axis.load_squeezed()

    if values.ndim == 2:
        frame_dimension = 1 - _axis_dimension(field, axis, nodes, chooser)
        frame, frame_notices = _choose_frame(values.shape[frame_dimension], choice.u, chooser)
        notices += frame_notices
        if nodes is not None and nodes.shape == values.shape:
            nodes = nodes.take(frame, frame_dimension)
        values = values.take(frame, frame_dimension)
    elif request.options.frame not in (0, -1):
        request.refuse(f"{chooser.title(choice.u)}, which is a single frame", "frame")
    if nodes is not None and nodes.shape != values.shape:
        raise chooser.error(
            f"{request.axis} and u differ in length", f"pick one u for each {request.axis}"
        )
    budget.check(len(values), limits.SAMPLES)
    if axis is not None and nodes is not None:
        nodes = axis.decode(nodes)
    columns = _to_columns(nodes, field.decode(values), request, notices)
    return columns._replace(
        heading=axis.heading() if axis else Heading(), u_heading=field.heading()
    )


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
    """The config's frame among the `count` of the variable u, or the default with a warning."""
    request = chooser.request
    frame = request.options.frame
    if frame is None:
        which = f"the {'last' if request.default_frame else 'first'} of the {count} frames"
        cause = f"in {request.source}, {which} of {chooser.title(u)} is read"
        advice = f"pick one with {request.block}.frame, from 0"
        return request.default_frame, (Notice("several-frames", cause, advice),)
    if not -count <= frame < count:
        raise chooser.error(f"there is no frame {frame}", f"choose one from 0 to {count - 1}")
    return frame, ()


def _read_matrix_as_table(matrix: Variable, request: Request, budget: Budget) -> Columns:
    """Read a matrix as a table without names. By default its longer side runs along the axis."""
    height, width = matrix.squeezed_shape
    layout = request.options.layout
    by_rows = height < width if layout is None else layout == "rows"
    budget.check(max(height, width), limits.SAMPLES)
    array = matrix.load_squeezed()
    columns = array if by_rows else array.T
    chooser = ColumnChooser(request, [Heading()] * len(columns))
    x, u, notices, _ = chooser.pick(range(min(len(columns), _OFFERED_COLUMNS)))
    if layout is None and by_rows and height >= limits.MIN_SAMPLES:  # columns would also do
        cause = (
            f"{request.source} is {height} × {width}, and u is read from row {u + 1}, not from "
            f"column {u + 1}"
        )
        advice = f"set {request.block}.layout to `rows` or to `columns`"
        notices += (Notice("matrix-read-by-rows", cause, advice),)
    nodes = None if x is None else matrix.decode(columns[x])
    return _to_columns(nodes, matrix.decode(columns[u]), request, notices)


def _to_columns(
    x: Array | None, u: Array, request: Request, notices: tuple[Notice, ...]
) -> Columns:
    """Two vectors as real numbers, but for a record's dates or durations."""
    source = request.source
    if x is not None and not (x.dtype.kind in TIME_KINDS and request.axis == "t"):
        x, x_notices = real_numbers(x, f"{request.axis} in {source}")
        notices += x_notices
    u, u_notices = real_numbers(u, f"u in {source}")
    return Columns(x, u, lambda index: f"{source}, index {index}", notices + u_notices)
