"""`channel.depth`: the bed, from a number, a formula, corners or a file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kdvrun.config.channel.lengths import conversion, scale_notices
from kdvrun.config.channel.records import blaming_spike
from kdvrun.config.syntax.convert import build, to_float, to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data.files import locate, read_columns
from kdvrun.data.formats.request import ProfileOptions, Request
from kdvrun.data.spikes import find_spike
from kdvrun.data.units import words_of
from kdvrun.equations.channel.bed import Bed, FormulaBed, StraightBed
from kdvrun.equations.channel.march import PANELS
from kdvrun.errors import InputError
from kdvrun.expressions.parser import used
from kdvrun.notices import Notice
from kdvrun.options import Array

_DEPTH = "channel.depth"
_SHALLOWEST, _DEEPEST = 1e-20, 1e20  # depths whose powers double precision holds with ease
_DRY = 1e3  # the deepest water over the shallowest, beyond which the latter is all but dry
_BESIDE = 1e-9  # of the channel's length: how far to each side of a corner the depth is compared
_STEP = 1e-4  # of the depth: no slope falls by more over so short a way, so it must be a step
_HEIGHT_WORDS = ("elevation", "height", "z")  # a column whose name begins so may count upwards


class _Described(NamedTuple):
    """A bed as the config describes it, before it is checked along the channel."""

    bed: Bed
    block: Any
    notices: tuple[Notice, ...] = ()


class ReadBed(NamedTuple):
    """A bed that has been checked along a channel."""

    bed: Bed
    block: Any
    """The depth as a config gives it."""
    notices: tuple[Notice, ...]
    x: Array
    """Places from the record to the last gauge, among which are all the corners."""
    depths: Array


def read_bed(channel: Node, origin: float, end: float, folder: Path, gravity: float) -> ReadBed:
    """The bed of a `channel` block, from the record at x = `origin` to the last gauge at `end`."""
    node = channel.get("depth")
    if node is None or node.value is None:
        raise channel.error(
            "channel needs the still depth, as in `depth: 0.5` or `depth: [[0, 0.5], [10, 0.2]]`"
        )
    low, high = sorted([origin, end])
    bed, block, notices = _read_bed(node, low, high, folder, gravity)
    x = np.union1d(np.linspace(low, high, PANELS + 1), bed.corners.clip(low, high))
    x = x if origin == low else x[::-1]
    with blaming_spike(node, notices):
        depths = _checked_depths(node, bed, x)
    return ReadBed(bed, block, notices, x, depths)


def _read_bed(node: Node, low: float, high: float, folder: Path, gravity: float) -> _Described:
    """The bed from `low` to `high`, from a file, a list of corners, a formula or a number."""
    if isinstance(node.value, dict):
        return _read_bed_file(node, low, high, folder, gravity)
    if isinstance(node.value, list):
        if not node.value or any(len(pair.items()) != 2 for pair in node.value):
            raise node.error(f"list {_DEPTH} as [x, depth] corners, as in [[0, 0.5], [10, 0.2]]")
        pairs = [[to_float(item, _DEPTH) for item in pair.items()] for pair in node.value]
        x, depths = np.transpose(pairs)
        return _Described(_straight_bed(node, x, depths), pairs)
    text = to_formula(node, _DEPTH, ("x",))
    if used(text, ("x",)):
        with np.errstate(all="ignore"):
            return _Described(FormulaBed.between(low, high, text), text)
    depth = to_float(node, _DEPTH)
    return _Described(StraightBed(np.array([low]), np.array([depth])), depth)


def _read_bed_file(node: Node, low: float, high: float, folder: Path, gravity: float) -> _Described:
    entries = node.known(_DEPTH, [*ProfileOptions.model_fields, "depth"])
    if column := entries.pop("depth", None):
        if "u" in entries:
            raise column.error(f"in {_DEPTH}, `u` and `depth` both name the column; keep one")
        entries["u"] = column
    options = build(ProfileOptions, node.with_value(entries), _DEPTH)
    with node.blamed():
        path = locate(options.file, folder)
        table = read_columns(path, Request(options, _DEPTH, other_u_names=("depth",)))
    if table.x is None:
        raise node.error(f"{options.file} needs two columns, x and the depth; add the places")
    finite = np.isfinite(table.x + table.u)
    if not finite.all():
        where = table.place(int(finite.argmin()))
        raise node.error(f"{where}: give finite numbers for x and depth")

    notices = [
        *table.notices,
        *scale_notices(options.file, table.u_heading.unit, options.scale, gravity),
    ]
    factor = conversion(table.heading.unit, gravity)
    x = factor * table.x
    if factor != 1:
        cause = f"x in {options.file} is in {table.heading.unit}, and is multiplied by {factor:.6g}"
        notices.append(Notice("length-unit-converted", cause))
    first_word = next(iter(words_of(table.u_heading.name)), "")
    if options.scale > 0 and first_word in _HEIGHT_WORDS:
        cause = f"{table.u_heading.name[:40]!r} in {options.file} is read as the depth"
        advice = "if it is the height of the bed, give `scale: -1`, and the still level as `offset`"
        notices.append(Notice("height-read-as-depth", cause, advice))
    if spike := find_spike(table.u, table.place, "the depth"):
        notices.append(spike.notice("if it stands for a missing value, leave that point out"))
    if low < x.min() or x.max() < high:
        cause = (
            f"{options.file} has depths from x = {x.min():.6g} to {x.max():.6g}; beyond them the "
            "bed is taken as level"
        )
        notices.append(Notice("short-bed", cause))
    bed = _straight_bed(node, x, (table.u - options.offset) * options.scale)
    block = options.model_dump(exclude_defaults=True) | {"file": str(path.absolute())}
    return _Described(bed, block, tuple(notices))


def _straight_bed(node: Node, x: Array, depths: Array) -> StraightBed:
    """The bed that runs straight between corners, which are in order one way or the other."""
    if x[0] > x[-1]:
        x, depths = x[::-1], depths[::-1]
    out_of_order = np.diff(x) <= 0
    if out_of_order.any():
        at = int(out_of_order.argmax())
        if x[at] == x[at + 1]:
            raise _step_error(node, x[at])
        raise node.error(
            f"in {_DEPTH}, x = {x[at + 1]:.6g} is out of order after {x[at]:.6g}; write each "
            "corner as [x, depth], and sort them by x"
        )
    return StraightBed.through(x, depths)


def _step_error(node: Node, x: float) -> InputError:
    return node.error(
        f"{_DEPTH} has a step at x = {round(x, 8):.6g}; a step reflects waves, which the models "
        "leave out, so spread it over a slope"
    )


def _checked_depths(node: Node, bed: Bed, x: Array) -> Array:
    """The depths at x. A bed that is dry, nearly dry or stepped anywhere there is refused."""
    depths = bed.depth(x)
    wet = (depths > _SHALLOWEST) & (depths < _DEEPEST)
    if not wet.all():
        at = int(wet.argmin())
        hint = "; for heights of the bed in a file, give `scale: -1`" if node.get("file") else ""
        raise node.error(
            f"{_DEPTH} is {depths[at]:.4g} at x = {x[at]:.6g}; it must be positive from the record "
            f"to the last gauge{hint}"
        )
    if depths.max() > _DRY * depths.min():
        raise node.error(
            f"the depth goes from {depths.max():.4g} to {depths.min():.4g} at x = "
            f"{x[depths.argmin()]:.6g}, which is all but dry; the models have no run-up, so keep "
            "the gauges in deeper water"
        )
    if isinstance(bed, FormulaBed):
        for corner in bed.corners:
            sides = bed.depth(corner + _BESIDE * np.ptp(x) * np.array([-1, 1]))
            if not np.ptp(sides) <= _STEP * sides.min():
                raise _step_error(node, corner)
    return depths
