"""The `channel` block: the water and its bed."""

from typing import Any, NamedTuple

from kdvrun.config.channel.bed import read_bed
from kdvrun.config.channel.lengths import GRAVITY
from kdvrun.config.channel.water_options import StratifiedOptions, SurfaceOptions
from kdvrun.config.context import Context
from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import Node
from kdvrun.equations.channel.march import Channel
from kdvrun.equations.channel.surface_water import SurfaceWater
from kdvrun.notices import Notice

_LARGEST_VISCOSITY = 1e-2  # m²/s: a larger viscosity is likelier a mistake in the unit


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
    options = build(SurfaceOptions, node, "channel", ["depth", "density"])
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
    surface, stratified = SurfaceOptions.model_fields, StratifiedOptions.model_fields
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


def _friction_notices(water: SurfaceOptions) -> list[Notice]:
    notices = []
    if water.width and not water.viscosity:
        cause = "channel.width acts only through friction"
        notices.append(Notice("width-without-friction", cause, "give `viscosity: 1e-6` for water"))
    metre = water.gravity / GRAVITY  # in the user's unit of length
    if water.viscosity > _LARGEST_VISCOSITY * metre**2:
        cause = f"channel.viscosity is {water.viscosity:g}"
        notices.append(Notice("high-viscosity", cause, "that of water is 1e-6 m²/s"))
    return notices
