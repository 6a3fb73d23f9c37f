"""The `channel` block: the water and its bed."""

import math
from typing import Any, Literal, NamedTuple

from pydantic import Field

from kdvrun.config.channel.bed import read_bed
from kdvrun.config.channel.lengths import GRAVITY
from kdvrun.config.context import Context
from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import Node
from kdvrun.equations.channel.march import Channel
from kdvrun.equations.channel.surface_water import SurfaceWater
from kdvrun.notices import Notice
from kdvrun.options import Options

_LARGEST_VISCOSITY = 1e-2  # m²/s: a larger viscosity is likelier a mistake in the unit
_EARTH_ROTATION = 7.292115e-5  # radians in a second
_HIGHEST_MODE = 20


class _SurfaceOptions(Options):
    """The keys of a `channel` with no density, besides its depth."""

    model: Literal["whitham", "kdv"] = "whitham"
    gravity: float = Field(default=GRAVITY, gt=1e-9, lt=1e9)
    viscosity: float = Field(default=0.0, ge=0, lt=1e9)
    width: float | None = Field(default=None, gt=1e-9)


class StratifiedOptions(Options):
    """The keys of a `channel` with a density, besides that and its depth."""

    model: Literal["gardner", "kdv"] = "gardner"
    gravity: float = Field(default=GRAVITY, gt=1e-9, lt=1e9)
    reference_density: float | None = Field(default=None, ge=100, lt=1e5)
    mode: int = Field(default=1, ge=1, le=_HIGHEST_MODE)
    latitude: float | None = Field(default=None, ge=-90, le=90)
    coriolis: float | None = Field(default=None, gt=-1e9, lt=1e9)

    @property
    def coriolis_parameter(self) -> float:
        """f, as it is given or else from the latitude."""
        if self.coriolis is not None:
            return self.coriolis
        return 2 * _EARTH_ROTATION * math.sin(math.radians(self.latitude or 0.0))


class ReadChannel(NamedTuple):
    """A channel as its block describes it."""

    channel: Channel
    block: dict[str, Any]
    """The block for a config, with absolute paths."""
    identity: dict[str, Any]
    """The block with the contents of any file in the place of its name."""
    notices: list[Notice]


def read_channel(node: Node, origin: float, end: float, context: Context) -> ReadChannel:
    """The channel from the record at x = `origin` to the last gauge at x = `end`."""
    _check_keys_suit_water(node)
    density = node.get("density")
    if density is None:
        return _surface_channel(node, origin, end, context)

    from kdvrun.config.channel.density import read_density, stratified_water  # it needs SciPy

    options = build(StratifiedOptions, node, "channel", ["depth", "density"])
    bed = read_bed(node, origin, end, context.folder, options.gravity)
    profile = read_density(density, options, bed.depths.max(), context.folder)
    water, notices = stratified_water(density, profile.stratification, options, bed, context)
    others = options.model_dump(exclude_none=True)
    return ReadChannel(
        Channel(bed.bed, origin, end, water),
        {"depth": bed.block, "density": profile.block} | others,
        {"depth": bed.bed.identity(), "density": profile.stratification.identity()} | others,
        [*bed.notices, *profile.notices, *notices],
    )


def _surface_channel(node: Node, origin: float, end: float, context: Context) -> ReadChannel:
    options = build(_SurfaceOptions, node, "channel", ["depth", "density"])
    bed = read_bed(node, origin, end, context.folder, options.gravity)
    others = options.model_dump(exclude_none=True)
    return ReadChannel(
        Channel(bed.bed, origin, end, SurfaceWater(**vars(options))),
        {"depth": bed.block} | others,
        {"depth": bed.bed.identity()} | others,
        [*bed.notices, *_friction_notices(options)],
    )


def _check_keys_suit_water(node: Node) -> None:
    """Refuse a key or a model of waves on the surface for internal ones, and the reverse."""
    surface, stratified = _SurfaceOptions.model_fields, StratifiedOptions.model_fields
    if node.get("density") is None:
        keys, model = stratified.keys() - surface.keys(), "gardner"
        why = "is for internal waves; give channel.density too, or remove it"
    else:
        keys, model = surface.keys() - stratified.keys(), "whitham"
        why = "is for waves on the surface, and with a density they are internal; remove it"
    for key in sorted(keys):
        if entry := node.get(key):
            raise entry.error(f"channel.{key} {why}")
    if (entry := node.get("model")) and entry.text("channel.model").lower() == model:
        raise entry.error(f"`model: {model}` {why}")


def _friction_notices(water: _SurfaceOptions) -> list[Notice]:
    notices = []
    if water.width and not water.viscosity:
        cause = "channel.width acts only through friction"
        notices.append(Notice("width-without-friction", cause, "give `viscosity: 1e-6` for water"))
    metre = water.gravity / GRAVITY  # in the user's unit of length
    if water.viscosity > _LARGEST_VISCOSITY * metre**2:
        cause = f"channel.viscosity is {water.viscosity:g}"
        notices.append(Notice("high-viscosity", cause, "that of water is 1e-6 m²/s"))
    return notices
