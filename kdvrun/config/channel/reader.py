"""The blocks of a channel's config, at one point of its sweep, to the settings of its cases."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kdvrun.config.channel.settings import ChannelSettings, Flume, Gauge
from kdvrun.config.channel.signal import Signal
from kdvrun.config.channel.water import check_record, check_size, read_channel
from kdvrun.config.reader import CHANNEL_KEYS, Context, read_accuracy, read_output, read_schemes
from kdvrun.config.settings import Domain, March, Output, Settings, Time, Units
from kdvrun.config.syntax.convert import build, to_float, to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data import limits
from kdvrun.data.files import locate
from kdvrun.data.initial import Initial
from kdvrun.data.records import RecordOptions, TimeRecord, read_record
from kdvrun.data.resampling import fit_to_line
from kdvrun.equations.channel import ChannelEquation
from kdvrun.errors import InputError
from kdvrun.expressions.parser import evaluate, number
from kdvrun.notices import texts
from kdvrun.options import Array

_EXAMPLES = {
    "channel": "{depth: 0.5}",
    "record": "{file: gauges.csv, t: time, u: first, at: 0}",
    "gauges": "[10, 20]",
}
_SHARED = ("schemes", "accuracy", "output", "units")
_UNITS = {"x": "m", "t": "s", "u": "m"}
_NOTHING = np.zeros(0)


@dataclass(frozen=True)
class _Formula(Initial):
    expression: str
    start: float

    def sample(self, t: float, x: Array) -> Array:
        return evaluate(self.expression, {"t": self.start + x}) + np.zeros_like(x)

    def identity(self) -> Any:
        return self.expression


@dataclass(frozen=True)
class _Record:
    signal: Signal
    block: dict[str, Any]
    options: RecordOptions | None = None
    samples: TimeRecord | None = None


def read_channel_cases(root: Node, given: dict[str, Node], context: Context) -> list[Settings]:
    for key, node in given.items():
        if key not in (*CHANNEL_KEYS, *_SHARED):
            raise node.error(
                f"a config with `channel`, `record` or `gauges` takes no `{key}`; remove it. "
                "`accuracy` chooses a channel's grid, and `output.gauges` is for other runs"
            )
    for key, example in _EXAMPLES.items():
        if key not in given or not given[key].value:
            raise given.get(key, root).error(f"a channel needs `{key}`, as in `{key}: {example}`")
    blocks = {key: given.get(key, root.holding(None)) for key in _SHARED}
    flume = _flume(given, context)
    flume = replace(flume, output=_output(blocks["output"], flume))
    if len(flume.frame_times()) * len(flume.frame_places()) > limits.CHANNEL_VALUES:
        raise blocks["output"].error(
            f"the frames are over the limit of {limits.CHANNEL_VALUES:.0e} values; lower "
            "output.frames or output.points"
        )
    equation, channel = ChannelEquation.of(flume.channel), flume.channel
    domain = Domain.model_construct(start=flume.box[0], end=flume.box[1])
    march = March.model_construct(end=channel.length, corners=tuple(channel.corners.tolist()))
    named = build(Units, blocks["units"], "units").model_dump(exclude_none=True)
    schemes = read_schemes(blocks["schemes"], equation, domain)
    return [
        ChannelSettings(
            *(equation, domain, march, flume.signal, scheme),
            label=channel.model if label == scheme.name else label,
            accuracy=read_accuracy(given.get("accuracy"), domain, march),
            units=Units(**_UNITS | named),
            flume=flume,
        )
        for scheme, label in schemes
    ]


def _output(node: Node, flume: Flume) -> Output:
    if gauges := node.get("gauges"):
        raise gauges.error("a channel's gauges are listed under `gauges`; move them there")
    return read_output(node, flume.time, flume.time, "record.end")


def _flume(given: dict[str, Node], context: Context) -> Flume:
    record, items = _record(given["record"], context), given["gauges"].items()
    if len(items) > limits.GAUGES:
        raise given["gauges"].error(f"the gauges are over the limit of {limits.GAUGES}; list fewer")
    origin, places = record.block["at"], [_place(item) for item in items]
    if min(places) < origin < max(places):
        raise given["gauges"].error(
            f"the gauges at x = {min(places):g} and {max(places):g} lie on both sides of the "
            f"record at x = {origin:g}, and waves travel one way; keep one side, or check record.at"
        )
    end = max(places, key=lambda x: abs(x - origin))
    if not 1e-9 * abs(origin) + 1e-20 < abs(end - origin) < 1e20:
        raise given["gauges"].error(
            f"the last gauge is at x = {end:g} and the record at x = {origin:g}; give a gauge "
            "some way further on"
        )
    channel, water, notes = read_channel(given["channel"], origin, end, context.folder)
    notes += texts(record.samples.notices) if record.samples else ()
    notes += check_record(given["record"], record.signal, float(channel.depth(0.0)))
    blocks = {"channel": water, "record": record.block, "gauges": list(places)}
    gauges = tuple(Gauge(x, _NOTHING, _NOTHING) for x in places)
    flume, measured = Flume(channel, record.signal, gauges, Output(), blocks, ()), list(gauges)
    spans, travel = flume.reached(flume.distances), channel.travel_time(flume.distances)
    for index, (item, x, (first, last)) in enumerate(zip(items, places, spans, strict=True)):
        if not (node := item.get("measured")):
            continue
        what = f"the measurement at x = {x:g}"
        samples, block = _measured(node, f"gauges.{index}.measured", record, context)
        if record.options and record.options.end:  # what follows the cut is another wave
            last = min(last, record.signal.start + record.signal.span + travel[index])
        inside = (samples.t >= first - 1e-9) & (samples.t <= last + 1e-9)
        if not samples.u[inside].any():
            raise node.error(
                f"{what} runs from t = {samples.t[0]:.10g} to {samples.t[-1]:.10g}, and has no "
                f"wave between t = {first:.10g} and {last:.10g}, which the record reaches there; "
                "put both on one clock"
            )
        notes += texts(samples.notices)
        notes += check_size(node, what, samples.u[inside], float(channel.bed.depth(x)))
        blocks["gauges"][index] = {"at": x, "measured": block}  # type: ignore[index]
        measured[index] = Gauge(x, samples.t[inside], samples.u[inside])
    return replace(flume, gauges=tuple(measured), notes=tuple(dict.fromkeys(notes)))


def _place(item: Node) -> float:
    if not isinstance(item.value, dict):
        return to_float(item, "gauges")
    if "at" not in (entries := item.known("a gauge", ["at", "measured"])):
        raise item.error("a gauge needs its place, as in {at: 10, measured: second}")
    return to_float(entries["at"], "a gauge's `at`")


def _record(node: Node, context: Context) -> _Record:
    node.mapping("record", _EXAMPLES["record"][1:-1])
    at = to_float(place, "record.at") if (place := node.get("at")) else 0.0
    if node.get("expression") and node.get("file"):
        raise node.error("record has both `expression` and `file`; keep one")
    if expression := node.get("expression"):
        span = build(Time, node, "record", ["expression", "at"])
        node.known("record", ["expression", "start", "end", "at"])
        text = to_formula(expression, "record.expression", ("t",))
        block = {"expression": text, "start": span.start, "end": span.end, "at": at}
        return _Record(Signal(_Formula(text, span.start), span.start, span.length), block)
    if not node.get("file"):
        node.known("record", [*RecordOptions.model_fields, "expression", "at"])
        raise node.error("record needs a `file`, or an `expression` in t with its `end`")
    options = _options(node, "record", ["at"])
    samples, block = _samples(node, options, "record", context)
    if (key := (options, Signal)) not in context.files:
        t = samples.t - samples.t[0]
        spline = replace(fit_to_line(t, samples.u, None, 0, t[-1]), scatter=samples.noise)
        context.files[key] = Signal(spline, float(samples.t[0]), float(t[-1]))
    return _Record(context.files[key], block | {"at": at}, options, samples)


def _options(node: Node, what: str, others: list[str]) -> RecordOptions:
    """`start` and `end` may be arithmetic, as well as clock times and dates."""
    options, limits = build(RecordOptions, node, what, others), {}
    for key in ("start", "end"):
        text = getattr(options, key)
        if text and ":" not in text and text.count("-") < 2:
            try:
                limits[key] = repr(number(text, None, node.scope))
            except InputError:
                continue
    return options.model_copy(update=limits)


def _measured(
    node: Node, what: str, record: _Record, context: Context
) -> tuple[TimeRecord, str | dict[str, Any]]:
    """A column's name takes all else from the record, but not its cut."""
    if isinstance(node.value, dict) and (node.get("file") or not record.options):
        return _samples(node, _options(node, what, []), what, context, record)
    if record.options is None:
        raise node.error(
            f"the record is a formula, so {what} needs a file of its own, as in "
            "{file: second.csv, t: time, u: height}"
        )
    own = record.options.model_dump(exclude_defaults=True, exclude={"start", "end"})
    entries = {key: node.holding(str(value)) for key, value in own.items()}
    given = node.known(what, RecordOptions.model_fields) if isinstance(node.value, dict) else None
    options = _options(node.holding(entries | (given or {"u": node})), what, [])
    samples, block = _samples(node, options, what, context, record)
    return samples, block if given else node.text(what)


def _samples(
    node: Node, options: RecordOptions, what: str, context: Context, beside: _Record | None = None
) -> tuple[TimeRecord, dict[str, Any]]:
    """A file's samples, which a sweep reads once, and its block for a config."""
    clock = beside.samples if beside else None
    try:
        if (key := (options, clock, what)) not in context.files:
            context.files[key] = read_record(options, context.folder, what, clock, not beside)
        path = locate(options.file, context.folder).absolute()
    except InputError as error:
        raise node.error(str(error)) from None
    return context.files[key], options.model_dump(exclude_defaults=True) | {"file": str(path)}
