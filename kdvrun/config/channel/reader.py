"""Reads a channel's config, at one point of its sweep, into the settings of its cases."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kdvrun.config.blocks import blocks_of, read_accuracy, read_output
from kdvrun.config.channel import shaping
from kdvrun.config.channel.lengths import scale_notices
from kdvrun.config.channel.records import (
    RECORD_EXAMPLE,
    ChannelRecord,
    blaming_spike,
    check_finite,
    check_record,
    check_size,
    read_channel_record,
    read_measured,
)
from kdvrun.config.channel.rotation import for_rotation
from kdvrun.config.channel.settings import ChannelSettings, Gauge, MarchSettings
from kdvrun.config.channel.signal import Signal
from kdvrun.config.channel.water import read_channel
from kdvrun.config.context import Context
from kdvrun.config.schemes import read_schemes
from kdvrun.config.settings import Domain, Output, Time, Units
from kdvrun.config.syntax.convert import build, to_float
from kdvrun.config.syntax.node import Node
from kdvrun.data import limits
from kdvrun.data.records import TimeRecord
from kdvrun.equations.channel.march import Channel, ChannelEquation
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.schemes import Scheme

_EXAMPLES = {"channel": "{depth: 0.5}", "record": f"{{{RECORD_EXAMPLE}}}", "gauges": "[10, 20]"}
"""The blocks that a channel must have."""
_SCHEME = "spectral"
_SI_UNITS = {"x": "m", "t": "s", "u": "m"}
_NOTHING = np.zeros(0)
_SHORTEST, _LONGEST = 1e-20, 1e20  # lengths whose powers double precision holds with ease
_ROUNDING = 1e-9  # of the record's place, or in seconds: what lies this near is the same


def read_channel_cases(root: Node, context: Context, keys: Sequence[str]) -> list[MarchSettings]:
    """The settings of one case for each scheme. `keys` are the blocks that a channel takes."""
    _check_blocks(root, keys)
    blocks = blocks_of(root, keys)
    setup = _read_setup(blocks, context)
    setup = _with_output(setup, blocks["output"])
    channel = setup.channel
    domain = Domain.model_construct(start=setup.box[0], end=setup.box[1])
    axis = Time.model_construct(end=channel.length)
    units = read_units(blocks["units"])
    return [
        MarchSettings(
            equation=ChannelEquation.of(channel, padded=not setup.signal.repeats),
            domain=domain,
            time=axis,
            initial=setup.signal,
            scheme=scheme,
            label=channel.water.model if label == scheme.name else label,
            accuracy=read_accuracy(root.get("accuracy"), domain, axis),
            units=units,
            setup=setup,
        )
        for scheme, label in read_schemes(blocks["schemes"], _SCHEME, _objection)
    ]


def read_units(node: Node) -> Units:
    """A channel's `units` block. What it leaves out is in metres and seconds."""
    given = build(Units, node, "units").model_dump(exclude_none=True)
    return Units(**_SI_UNITS | given)


def _check_blocks(root: Node, keys: Sequence[str]) -> None:
    """Refuse the blocks of another model, and the lack of any that a channel must have."""
    given = root.mapping("the config")
    if "initial" in given and "channel" not in given and "record" not in given:
        raise given["gauges"].error("without a `channel`, list the gauges as output.gauges")
    for key, node in given.items():
        if key not in keys:
            raise node.error(
                f"a config with `channel`, `record` or `gauges` takes no `{key}`; remove it. "
                "`accuracy` chooses a channel's grid, and `output.gauges` is for other runs"
            )
    for key, example in _EXAMPLES.items():
        if key not in given or not given[key].value:
            raise given.get(key, root).error(f"a channel needs `{key}`, as in `{key}: {example}`")


def _objection(scheme: Scheme) -> str | None:
    if scheme.name != _SCHEME:
        return f"{scheme.name} cannot solve a channel; remove `schemes`"
    return None


def _with_output(setup: ChannelSettings, node: Node) -> ChannelSettings:
    if gauges := node.get("gauges"):
        raise gauges.error("a channel's gauges are listed under `gauges`; move them there")
    setup = replace(setup, output=read_output(node, setup.time, "record.end"))
    if len(setup.frame_times()) * len(setup.frame_places()) > limits.CHANNEL_VALUES:
        raise node.error(
            f"the frames are over the limit of {limits.CHANNEL_VALUES:.0e} values; lower "
            "output.frames or output.points"
        )
    return setup


def _read_setup(blocks: dict[str, Node], context: Context) -> ChannelSettings:
    """The record, the water, and the gauges with their measurements."""
    record = read_channel_record(blocks["record"], context)
    places = read_places(blocks["gauges"])
    end = farthest(blocks["gauges"], places, record.place)
    channel, block, identity, notices = read_channel(blocks["channel"], record.place, end, context)
    gravity = block["gravity"]
    of_file = _file_notices(record.samples, gravity) if record.samples else []
    with blaming_spike(blocks["record"], of_file):
        signal, of_signal = _checked_signal(blocks["record"], record, channel)
    setup = ChannelSettings(
        channel=channel,
        signal=signal,
        gauges=tuple(Gauge(x, _NOTHING, _NOTHING) for x in places),
        output=Output(),
        blocks={"channel": block, "record": record.block, "gauges": places},
        water_identity=identity,
        notices=(*notices, *of_file, *record.notices, *of_signal),
    )
    return _with_measurements(setup, blocks["gauges"], record, context)


def _checked_signal(
    node: Node, record: ChannelRecord, channel: Channel
) -> tuple[Signal, list[Notice]]:
    """The record as it is marched: in its band, and with no mean if the water rotates."""
    signal, of_band = record.signal, list[Notice]()
    if record.band:
        check_finite(node, signal)
        signal, of_band = shaping.filtered(node, signal, record.band)
    of_level = check_record(node, signal, float(channel.depth(0.0)))
    if channel.water.coriolis:  # the level is then taken out, so a warning about it is replaced
        signal, of_level = for_rotation(node, signal, channel.water.coriolis)
    return signal, of_band + of_level


def _file_notices(samples: TimeRecord, gravity: float) -> list[Notice]:
    options = samples.options
    return [*samples.notices, *scale_notices(options.file, samples.unit, options.scale, gravity)]


def read_places(node: Node) -> list[float]:
    """The place of each gauge, which is a number or a mapping with `at`."""
    if len(node.items()) > limits.GAUGES:
        raise node.error(f"the gauges are over the limit of {limits.GAUGES}; list fewer")
    places = []
    for item in node.items():
        if not isinstance(item.value, dict):
            places.append(to_float(item, "gauges"))
        elif at := item.known("a gauge", ["at", "measured"]).get("at"):
            places.append(to_float(at, "a gauge's `at`"))
        else:
            raise item.error("a gauge needs its place, as in {at: 10, measured: second}")
    return places


def farthest(node: Node, places: list[float], origin: float) -> float:
    """The place of the last gauge that waves from the record at `origin` reach."""
    if min(places) < origin < max(places):
        raise node.error(
            f"the gauges at x = {min(places):g} and {max(places):g} lie on both sides of the "
            f"record at x = {origin:g}, and waves travel one way; keep one side, or check record.at"
        )
    end = max(places, key=lambda x: abs(x - origin))
    if not _ROUNDING * abs(origin) + _SHORTEST < abs(end - origin) < _LONGEST:
        raise node.error(
            f"the last gauge is at x = {end:g} and the record at x = {origin:g}; give a gauge "
            "some way further on"
        )
    return end


def _with_measurements(
    setup: ChannelSettings, node: Node, record: ChannelRecord, context: Context
) -> ChannelSettings:
    """Add what each gauge measured during the time that the record reaches it."""
    gauges, notices = list(setup.gauges), list(setup.notices)
    entries: list[Any] = list(setup.blocks["gauges"])
    spans = _comparable_spans(setup, record)
    for index, item in enumerate(node.items()):
        measured = item.get("measured")
        if measured is None:
            continue
        x, (first, last) = gauges[index].x, spans[index]
        what = f"the measurement at x = {x:g}"
        samples, block = read_measured(measured, f"gauges.{index}.measured", record, context)
        if record.band:
            samples = replace(
                samples, u=shaping.measured_in_band(samples, setup.signal, record.band)
            )
        inside = (samples.t >= first - _ROUNDING) & (samples.t <= last + _ROUNDING)
        if not samples.u[inside].any():
            raise measured.error(
                f"{what} runs from t = {samples.t[0]:.10g} to {samples.t[-1]:.10g}, and has no "
                f"wave between t = {first:.10g} and {last:.10g}, which the record reaches there; "
                "check any `start` and `end` of both, and that they share one clock and `time_unit`"
            )
        notices += _file_notices(samples, setup.blocks["channel"]["gravity"])
        with blaming_spike(measured, samples.notices):
            notices += check_size(
                measured, what, samples.u[inside], float(setup.channel.bed.depth(x))
            )
        gauges[index] = Gauge(x, samples.t[inside], samples.u[inside])
        entries[index] = {"at": x, "measured": block}
    return replace(
        setup,
        gauges=tuple(gauges),
        blocks=setup.blocks | {"gauges": entries},
        notices=tuple(dict.fromkeys(notices)),
    )


def _comparable_spans(setup: ChannelSettings, record: ChannelRecord) -> Array:
    """For each gauge, the first and the last time at which a measurement can be compared."""
    spans = setup.reached(setup.distances)
    if record.options and record.options.end:  # what follows the user's cut is another wave
        signal = record.signal
        cut = signal.start + signal.span + setup.channel.travel_time(setup.distances)
        spans[:, 1] = np.minimum(spans[:, 1], cut)
    return spans
