"""The `channel` block, and whether the record suits it."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from kdvrun.config.channel.signal import Signal
from kdvrun.config.syntax.convert import build, to_float, to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data.files import locate, read_columns
from kdvrun.data.formats.request import FileOptions, Request
from kdvrun.equations.channel import Channel
from kdvrun.equations.channel_bed import Bed, FormulaBed, StraightBed
from kdvrun.errors import InputError
from kdvrun.expressions.parser import used
from kdvrun.notices import texts
from kdvrun.options import Array, Options

_DEPTH = "channel.depth"
_DEPTH_RATIO = 1e3
_STEP = 1e-4  # of the depth, which a slope does not fall within a rounding of x
_THICK = 1e-2  # m²/s, as for syrup


class _Water(Options):
    model: Literal["whitham", "kdv"] = "whitham"
    gravity: float = Field(default=9.81, gt=1e-9, lt=1e9)
    viscosity: float = Field(default=0.0, ge=0, lt=1e9)
    width: float | None = Field(default=None, gt=1e-9)


class _BedFile(FileOptions):
    x: str | None = None


def read_channel(
    node: Node, origin: float, end: float, folder: Path
) -> tuple[Channel, dict[str, Any], list[str]]:
    """The channel between those places, its block for a config, and warnings."""
    water, depth = build(_Water, node, "channel", ["depth"]), node.get("depth")
    if depth is None or depth.value is None:
        raise node.error(
            "channel needs the still depth, as in `depth: 0.5` or `depth: [[0, 0.5], [10, 0.2]]`"
        )
    low, high = sorted([origin, end])
    bed, block, notes = _bed(depth, low, high, folder)
    channel = Channel(bed, origin, end, **vars(water))
    x = channel.place(channel.knots)
    _check_positive(depth, x, depths := bed.depth(x))
    if depths.max() > _DEPTH_RATIO * depths.min():
        raise depth.error(
            f"the depth goes from {depths.max():.4g} to {depths.min():.4g} at x = "
            f"{x[depths.argmin()]:.6g}, which is all but dry; the models have no run-up, so keep "
            "the gauges in deeper water"
        )
    for corner in bed.corners if isinstance(bed, FormulaBed) else ():
        sides = bed.depth(corner + 1e-9 * (high - low) * np.array([-1, 1]))
        if not np.ptp(sides) <= _STEP * sides.min():
            raise _step_error(depth, corner)
    if water.width and not water.viscosity:
        notes.append("channel.width acts only through friction; give `viscosity: 1e-6` for water")
    if water.viscosity > _THICK * (water.gravity / 9.81) ** 2:
        notes.append(f"channel.viscosity is {water.viscosity:g}; that of water is 1e-6 m²/s")
    return channel, {"depth": block} | water.model_dump(exclude_none=True), notes


def _bed(node: Node, low: float, high: float, folder: Path) -> tuple[Bed, Any, list[str]]:
    if isinstance(node.value, dict):
        return _bed_file(node, low, high, folder)
    if isinstance(node.value, list):
        if not node.value or any(len(pair.items()) != 2 for pair in node.value):
            raise node.error(f"list {_DEPTH} as [x, depth] corners, as in [[0, 0.5], [10, 0.2]]")
        pairs = [[to_float(item, _DEPTH) for item in pair.items()] for pair in node.value]
        return _straight(node, *np.transpose(pairs)), pairs, []
    text = to_formula(node, _DEPTH, ("x",))
    if used(text, ("x",)):
        with np.errstate(all="ignore"):
            return FormulaBed.between(low, high, text), text, []
    depth = to_float(node, _DEPTH)
    return StraightBed(np.array([low]), np.array([depth])), depth, []


def _bed_file(node: Node, low: float, high: float, folder: Path) -> tuple[Bed, Any, list[str]]:
    entries = node.known(_DEPTH, [*_BedFile.model_fields, "depth"])
    if column := entries.pop("depth", None):
        if "u" in entries:
            raise column.error(f"in {_DEPTH}, `u` and `depth` both name the column; keep one")
        entries["u"] = column
    options = build(_BedFile, node.holding(entries), _DEPTH)
    try:
        path = locate(options.file, folder)
        found = read_columns(path, Request(options, _DEPTH))
    except InputError as error:
        raise node.error(str(error)) from None
    if found.x is None:
        raise node.error(f"{options.file} needs two columns, x and the depth; add the places")
    if (bad := ~np.isfinite(found.x + found.u)).any():
        raise node.error(f"{found.place(int(bad.argmax()))}: give finite numbers for x and depth")
    notes, first, last = texts(found.notices), found.x.min(), found.x.max()
    if low < first or last < high:
        notes.append(
            f"{options.file} has depths from x = {first:.6g} to {last:.6g}; beyond them the bed "
            "is taken as level"
        )
    bed = _straight(node, found.x, (found.u - options.offset) * options.scale)
    return bed, options.model_dump(exclude_defaults=True) | {"file": str(path.absolute())}, notes


def _straight(node: Node, x: Array, depths: Array) -> StraightBed:
    if x[0] > x[-1]:
        x, depths = x[::-1], depths[::-1]
    if (bad := np.diff(x) <= 0).any():
        at = int(bad.argmax())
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


def _check_positive(node: Node, x: Array, depths: Array) -> None:
    if (bad := ~((depths > 1e-20) & (depths < 1e20))).any():
        at = int(bad.argmax())
        hint = "; for heights of the bed in a file, give `scale: -1`" * bool(node.get("file"))
        raise node.error(
            f"{_DEPTH} is {depths[at]:.4g} at x = {x[at]:.6g}; it must be positive from the record "
            f"to the last gauge{hint}"
        )


def check_size(node: Node, what: str, u: Array, depth: float, formula: bool = False) -> list[str]:
    """Refuse values that cannot be a wave on that depth, and warn of a doubtful still level."""
    level, half = float(np.median(u)), float(np.ptp(u)) / 2
    against = f"where the depth is {depth:.4g}"
    if (reach := max(u.max() - level, level - u.min())) > depth or abs(level) > 5 * depth:
        offset = f", and `offset: {level:.4g}` if that is the still level" * (abs(level) > half)
        advice = f"if it is in centimetres give `scale: 0.01` (0.001 for millimetres){offset}"
        raise node.error(
            f"{what} reaches {max(reach, np.abs(u).max()):.4g} {against}; "
            + ("give both in the same unit" if formula else advice)
        )
    advice = "subtract it" if formula else "give it as `offset`, in the file's own unit"
    text = f"{what} has a mean level of {level:.4g} {against}; if that is the still level, {advice}"
    if abs(level) > 0.5 * depth:
        raise node.error(text)
    return [text] * (abs(level) > 2 * half)


def check_record(node: Node, signal: Signal, depth: float) -> list[str]:
    with np.errstate(all="ignore"):
        u = signal.values
    if (bad := ~np.isfinite(u)).any():
        at = int(bad.argmax())
        raise node.error(
            f"the record is {u[at]:g} at t = {signal.start + at * signal.spacing:.6g}; make it "
            "finite from record.start to record.end"
        )
    notes = check_size(node, "the record", u, depth, signal.sample_count() is None)
    if np.ptp(u) <= 1e-13 * signal.height or signal.height < 1e-100:
        raise node.error(
            f"the record stays at {u[0]:.4g}, so it holds no wave; check its column, and "
            "record.start and record.end"
        )
    return notes
