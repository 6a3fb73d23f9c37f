"""`channel.density`: a formula, layers or a cast, and the water that it makes over a bed."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kdvrun.config.channel.bed import ReadBed
from kdvrun.config.channel.cast import read_cast
from kdvrun.config.channel.water_options import StratifiedOptions
from kdvrun.config.context import Context
from kdvrun.config.syntax.convert import build, to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data.sea_water import sigma_offset
from kdvrun.equations.channel.depth_table import DepthTable
from kdvrun.equations.channel.modes import ModeProblem, NoSuchMode
from kdvrun.equations.channel.stratification import FormulaDensity, LayeredDensity, Stratification
from kdvrun.equations.channel.stratified_water import StratifiedWater
from kdvrun.notices import Notice
from kdvrun.options import Options

_DENSITY = "channel.density"
_SAMPLES = 1 << 14  # of a formula, over the deepest water
_ROUNDING = 1e-13  # of the density
_JUMP = 0.05  # of its whole change: a formula that changes by more between two samples jumps
_MOST_LAYERS = 100
_DOUBTFUL = 10  # times their tolerance: coefficients that are no better get a warning


class _Layers(Options):
    layers: tuple[float, ...]
    interfaces: tuple[float, ...]


class ReadDensity(NamedTuple):
    stratification: Stratification
    block: Any
    """The density as a config gives it."""
    notices: tuple[Notice, ...]


def read_density(
    node: Node, options: StratifiedOptions, deepest: float, folder: Path
) -> ReadDensity:
    """The density of water that is nowhere deeper than `deepest`."""
    if node.get("file"):
        return ReadDensity(*read_cast(node, options, deepest, folder))
    if isinstance(node.value, str):
        return _read_formula(node, deepest)
    if node.get("layers") or node.get("interfaces"):
        return _read_layers(node)
    raise node.error(
        f"give {_DENSITY} as a formula in z, as {{layers: [1024, 1026], interfaces: [20]}}, or as "
        "{file: cast.csv, depth: ..., density: ...}"
    )


def _read_formula(node: Node, deepest: float) -> ReadDensity:
    text = to_formula(node, _DENSITY, ("z",))
    depths = np.linspace(0, deepest, _SAMPLES + 1)
    z = 0 - depths  # a plain minus would make the surface -0 in messages
    with np.errstate(all="ignore"):
        values = FormulaDensity(text, 0.0).density(depths)
    if not np.isfinite(values).all():
        first = z[np.isfinite(values).argmin()]
        raise node.error(
            f"{_DENSITY} is not finite at z = {first:.6g}; z is 0 at the surface, and negative "
            "below it"
        )
    rises = np.diff(values)
    if rises.min() < -_ROUNDING * np.abs(values).max():
        raise node.error(
            f"{_DENSITY} falls with the depth at z = {z[rises.argmin()]:.4g}, so the "
            "water would overturn; z is 0 at the surface, and negative below it"
        )
    if rises.max() > _JUMP * np.ptp(values) > _ROUNDING * np.abs(values).max():
        raise node.error(
            f"{_DENSITY} jumps at about z = {z[rises.argmax()]:.4g}; smooth it, or give "
            "layers, as in {layers: [1024, 1026], interfaces: [20]}"
        )
    with node.blamed():
        offset, notices = sigma_offset(values, _DENSITY)
    return ReadDensity(FormulaDensity(text, offset), text, notices)


def _read_layers(node: Node) -> ReadDensity:
    given = build(_Layers, node, _DENSITY)
    densities, interfaces = np.array(given.layers), np.abs(given.interfaces)
    if not 2 <= len(densities) <= _MOST_LAYERS or len(interfaces) != len(densities) - 1:
        raise node.error(
            f"{_DENSITY} has {len(densities)} layer(s) and {len(interfaces)} interface(s); give "
            f"from 2 to {_MOST_LAYERS} densities from the top, and the depths between them"
        )
    if np.diff(interfaces, prepend=0).min() <= 0:
        raise node.error(f"list {_DENSITY}.interfaces from the top down, each deeper than the last")
    if np.diff(densities).min() < 0:
        upper = int(np.diff(densities).argmin())
        raise node.error(
            f"in {_DENSITY}, the layer of {densities[upper]:g} lies on a lighter one, so the water "
            "would overturn; list the layers from the top"
        )
    with node.blamed():
        offset, notices = sigma_offset(densities, _DENSITY)
    stratification = LayeredDensity(densities + offset, interfaces)
    return ReadDensity(stratification, given.model_dump(mode="json"), notices)


def stratified_water(
    node: Node, profile: Stratification, options: StratifiedOptions, bed: ReadBed, context: Context
) -> tuple[StratifiedWater, list[Notice]]:
    """The water over a bed, with its coefficients on every depth. A sweep finds them once."""
    buoyancy = options.gravity / (options.reference_density or float(profile.density(0.0)))
    first = float(bed.depths[0])
    shallowest, deepest = float(bed.depths.min()), float(bed.depths.max())
    key = ("modes", str(profile.identity()), buoyancy, options.mode, first, shallowest, deepest)
    if key not in context.files:
        problem = ModeProblem(profile, buoyancy, options.mode)
        try:
            # η must mean the same all the way, so it stays in the lobe that is largest at first.
            has_one_lobe = options.mode == 1
            problem = replace(problem, lobe=0 if has_one_lobe else problem.solve(first).lobe)
            context.files[key] = problem, DepthTable.of(problem, shallowest, deepest)
        except NoSuchMode as lack:
            raise node.error(_why_no_mode(lack, options.mode, bed)) from None
    problem, table = context.files[key]
    water = StratifiedWater(options.model, problem, table, options.coriolis_parameter)
    if table.error <= _DOUBTFUL * profile.tolerance:
        return water, []
    cause = f"the density is so rough that the coefficients are good to only {table.error:.0e}"
    return water, [Notice("rough-density", cause, "smooth it, or give it as layers")]


def _why_no_mode(lack: NoSuchMode, number: int, bed: ReadBed) -> str:
    x = bed.x[np.abs(bed.depths - lack.bed).argmin()]
    water = f"the water at x = {x:.6g}, which is {lack.bed:.4g} deep,"
    if not lack.modes:
        return (
            f"{water} is not stratified: it has one density from the surface to the bed, and so no "
            f"internal waves; check {_DENSITY}, or keep the gauges in deeper water"
        )
    return (
        f"{water} has {lack.modes + 1} layers and so only {lack.modes} mode(s); it has no mode "
        f"{number}, so lower channel.mode or add layers"
    )
