"""A density from a file: a measured profile or a CTD cast, taken as it comes."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import model_validator

from kdvrun.config.channel.lengths import GRAVITY, conversion
from kdvrun.config.channel.records import blaming_spike
from kdvrun.config.channel.water_options import StratifiedOptions
from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import Node
from kdvrun.data import sea_water
from kdvrun.data.files import locate, read_columns
from kdvrun.data.formats.request import Columns, FileOptions, ProfileOptions, Request
from kdvrun.data.spikes import find_spike, is_marked
from kdvrun.equations.channel.stratification import SampledDensity
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array, Options

_DENSITY = "channel.density"
_USUAL_NAMES = {
    "depth": ("depth", "z"),
    "density": ("density", "rho", "ρ", "sigma", "σ", "sigma0", "sigma_t", "sigma_theta"),
}
_PLAUSIBLE = {"temperature": (-3, 45, "°C"), "salinity": (0, 45, "practical units")}

_OVERTURN = 0.3  # of the range of the middle nine tenths: a larger inversion is no noise
_LEAST_OVERTURN = 0.1  # kg/m³, which noise stays below in water that is hardly stratified
_UPSIDE_DOWN = 0.25  # of the range: a lower half that is so much lighter is no mere inversion
_IN_THE_AIR = 0.02  # of the greatest depth: a sample that lies higher above the surface is wrong
_UNMEASURED = 0.1  # of the depth: a cast that leaves out more gets a warning
_COMPRESSION = 4.4e-3  # kg/m³ in each metre, which is the least gradient of an in-situ density
# As multiples of that. Above the second, compression would be a negligible part of the gradient.
_IN_SITU_GRADIENTS = 0.9, 10
_DEEP_SHARE, _DEEP_PARTS = 1 / 3, 3  # the gradient is taken in so many parts of the cast's bottom


class _CastOptions(Options):
    """The keys of a density from a file. Those from `depth` to `salinity` name its columns."""

    file: str
    depth: str | None = None
    pressure: str | None = None
    density: str | None = None
    temperature: str | None = None
    salinity: str | None = None
    missing: tuple[float, ...] = ()
    frame: int | None = None
    layout: Literal["columns", "rows"] | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> "_CastOptions":
        if self.depth and self.pressure:
            raise ValueError("`depth` and `pressure` both say where a sample lies; keep one")
        if bool(self.temperature) != bool(self.salinity) or (self.density and self.salinity):
            raise ValueError("name either `density`, or both `temperature` and `salinity`")
        return self

    @property
    def axis(self) -> str:
        return "pressure" if self.pressure else "depth"

    @property
    def quantities(self) -> tuple[str, ...]:
        return ("temperature", "salinity") if self.temperature else ("density",)


class _Cast(NamedTuple):
    depths: Array
    """Increasing."""
    values: list[Array]
    """Of each quantity."""
    notices: list[Notice]


def read_cast(
    node: Node, water: StratifiedOptions, deepest: float, folder: Path
) -> tuple[SampledDensity, dict[str, Any], tuple[Notice, ...]]:
    """The profile, its block for a config, and warnings."""
    options = build(_CastOptions, node, _DENSITY)
    with node.blamed():
        path = locate(options.file, folder)
        cast = _read_samples(path, options, water)
    with blaming_spike(node, cast.notices), node.blamed():
        densities, notices = _densities(cast, options, water)
        _check_overturns(options.file, cast.depths, densities)
    found = [_inversions(options.file, densities), _short(options.file, cast.depths, deepest)]
    # Sorting gathers the heaviest noise at the bottom. The whole cast is sorted, so that this
    # happens at its own end and not at a shallower bed.
    profile = SampledDensity(cast.depths, np.sort(densities))
    block = options.model_dump(mode="json", exclude_defaults=True) | {"file": str(path.absolute())}
    return profile, block, (*cast.notices, *notices, *filter(None, found))


def _read_column(path: Path, options: _CastOptions, quantity: str) -> Columns:
    """One quantity against the depth or the pressure."""
    common = options.model_dump(include=set(FileOptions.model_fields))
    names = {"x": getattr(options, options.axis), "u": getattr(options, quantity)}
    request = Request(
        ProfileOptions(**common, **names),
        _DENSITY,
        axis_is="needed",
        x_names=_USUAL_NAMES["depth"],
        other_u_names=_USUAL_NAMES.get(quantity, ()),
        key_names=(options.axis, quantity),
        allows_blanks=True,
    )
    columns = read_columns(path, request)
    if columns.x is None:
        raise InputError(f"{options.file} needs a column of depths beside the {quantity}; add it")
    for column in (columns.x, columns.u):
        column[is_marked(column, options.missing)] = np.nan
    if quantity in _PLAUSIBLE:
        low, high, unit = _PLAUSIBLE[quantity]
        if (wild := (columns.u < low) | (columns.u > high)).any():
            at = int(wild.argmax())
            raise InputError(
                f"{columns.place(at)}: the {quantity} is {columns.u[at]:g}; give it in {unit}, "
                f"from {low} to {high}, or give {_DENSITY}.missing if it marks a gap"
            )
    return columns


def _read_samples(path: Path, options: _CastOptions, water: StratifiedOptions) -> _Cast:
    """The samples in order of depth, with the mean of those that share one."""
    tables = [_read_column(path, options, quantity) for quantity in options.quantities]
    notices = list(dict.fromkeys(notice for table in tables for notice in table.notices))
    if len({len(table.u) for table in tables}) > 1:
        raise InputError(f"{options.file} has more values of one quantity than of the other")
    rows = np.array([tables[0].x, *(table.u for table in tables)])
    is_whole = np.isfinite(rows).all(axis=0)
    if not is_whole.all():
        cause = f"{(~is_whole).sum()} row(s) of {options.file} lack a value, and are left out"
        notices.append(Notice("cast-has-gaps", cause))
    axis, *values = rows[:, is_whole]
    if (axis < 0).sum() > (axis > 0).sum():  # it is z, which is negative below the surface
        axis = -axis
    if len(axis) and axis.min() < -_IN_THE_AIR * axis.max():
        at = int(np.flatnonzero(is_whole)[axis.argmin()])
        raise InputError(
            f"{tables[0].place(at)}: the {options.axis} is {rows[0, at]:g}, on the other side of "
            f"the surface from the rest; if it marks a gap, give it as {_DENSITY}.missing"
        )
    for table, quantity in zip(tables, options.quantities, strict=True):
        notices += _spike_notices(table, quantity)

    if options.pressure:
        depths = sea_water.depth_of(axis, _latitude(water))
    else:
        unit = tables[0].heading.unit
        depths = axis * (factor := conversion(unit, water.gravity))
        if factor != 1:
            cause = f"the depth in {options.file} is in {unit}, and is multiplied by {factor:.6g}"
            notices.append(Notice("depth-unit-converted", cause))
    wet = depths >= 0  # a sensor may begin to log in the air
    levels, level_of, counts = np.unique(depths[wet], return_inverse=True, return_counts=True)
    if len(levels) < 2:
        raise InputError(f"{options.file} has samples at {len(levels)} depth(s); give at least 2")
    return _Cast(levels, [np.bincount(level_of, one[wet]) / counts for one in values], notices)


def _spike_notices(table: Columns, quantity: str) -> list[Notice]:
    """A warning if a value lies far from all the others, as the mark of a gap would."""
    known = np.flatnonzero(np.isfinite(table.u))
    spike = find_spike(table.u[known], lambda at: table.place(int(known[at])), f"the {quantity}")
    if spike is None:
        return []
    return [spike.notice(f"if it marks a gap, give `{_DENSITY}.missing: {spike.listed}`")]


def _latitude(water: StratifiedOptions) -> float:
    """The latitude for TEOS-10, which also needs metres."""
    if water.latitude is None:
        raise InputError(
            "a cast of pressure, temperature or salinity needs channel.latitude, in degrees; "
            "add it, with `coriolis: 0` if the Earth's rotation is not to count"
        )
    if conversion("m", water.gravity) != 1:
        raise InputError(f"a CTD cast needs a channel in metres; give `gravity: {GRAVITY}`")
    return water.latitude


def _densities(
    cast: _Cast, options: _CastOptions, water: StratifiedOptions
) -> tuple[Array, tuple[Notice, ...]]:
    """The potential density at each depth, which may not yet rise all the way down."""
    if options.temperature:
        temperature, salinity = cast.values
        place = _latitude(water), water.gravity, water.reference_density
        return sea_water.potential_density(cast.depths, temperature, salinity, *place), ()
    [values] = cast.values
    offset, notices = sea_water.sigma_offset(values, f"the density in {options.file}")
    metres = cast.depths / conversion("m", water.gravity)
    upper, lower = np.array_split(values, 2)
    if np.ptp(values) and lower.mean() < upper.mean() - _UPSIDE_DOWN * np.ptp(values):
        raise InputError(
            f"the density in {options.file} falls with the depth; check its columns, and count "
            "depths from the surface and not from the bed"
        )
    return values + offset, (*notices, *_in_situ(options.file, metres, np.sort(values)))


def _in_situ(source: str, metres: Array, densities: Array) -> list[Notice]:
    """A warning if the deep gradient is nowhere less than compression alone would make it."""
    edges = metres[-1] - _DEEP_SHARE * np.ptp(metres) * np.linspace(1, 0, _DEEP_PARTS + 1)
    least = (np.diff(np.interp(edges, metres, densities)) / np.diff(edges)).min()
    low, high = _IN_SITU_GRADIENTS
    if not low < least / _COMPRESSION < high:
        return []
    cause = (
        f"in the deep part of {source} the density rises by at least {least:.2g} kg/m³ a metre, as "
        "compression alone makes an in-situ density do"
    )
    advice = "that would make the waves too fast, so give the potential density"
    return [Notice("in-situ-density", cause, advice)]


def _largest_inversion(densities: Array) -> float:
    return float((np.maximum.accumulate(densities) - densities).max())


def _check_overturns(source: str, depths: Array, densities: Array) -> None:
    """Refuse an inversion that is too large for noise, since sorting would hide a bad value."""
    inversion = _largest_inversion(densities)
    if inversion > max(_OVERTURN * np.ptp(np.quantile(densities, [0.05, 0.95])), _LEAST_OVERTURN):
        steepest = depths[1 + np.diff(densities).argmin()]
        raise InputError(
            f"{source} has heavier water over lighter by {inversion:.3g} kg/m³, which is too much "
            f"for noise; check its columns, and its values near a depth of {steepest:.4g}"
        )


def _inversions(source: str, densities: Array) -> Notice | None:
    largest = _largest_inversion(densities)
    if not largest:
        return None
    cause = (
        f"{source} has heavier water over lighter, by up to {largest:.2g} kg/m³, so its densities "
        "are sorted"
    )
    return Notice("density-sorted", cause)


def _short(source: str, depths: Array, deepest: float) -> Notice | None:
    unmeasured = min(depths[0], deepest) + max(deepest - depths[-1], 0)
    if unmeasured <= _UNMEASURED * deepest:
        return None
    cause = (
        f"{source} runs from a depth of {depths[0]:.4g} to {depths[-1]:.4g}, and the water is "
        f"{deepest:.4g} deep; its end values are carried on over {unmeasured / deepest:.0%} of that"
    )
    return Notice("short-cast", cause, "add deeper or shallower samples if you have them")
