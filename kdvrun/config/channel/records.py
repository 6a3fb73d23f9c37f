"""A channel's `record`, and what its gauges `measured`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import field_validator

from kdvrun.config.channel import shaping
from kdvrun.config.channel.signal import Signal
from kdvrun.config.context import Context
from kdvrun.config.settings import Time
from kdvrun.config.syntax.convert import build, to_float, to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data.band import Band
from kdvrun.data.files import locate
from kdvrun.data.initial import Initial
from kdvrun.data.records import RecordOptions, TimeRecord, read_record
from kdvrun.data.spikes import SPIKE
from kdvrun.errors import InputError
from kdvrun.expressions.parser import evaluate, number
from kdvrun.notices import Notice
from kdvrun.options import Array, Options

RECORD_EXAMPLE = "file: gauges.csv, t: time, u: first, at: 0"

_ABSURD_LEVEL = 5  # depths: a mean level beyond this must be in another unit
_HIGHEST_LEVEL = 0.5  # depths: a mean level beyond this is no wave, but a gauge's datum
_ROUNDING = 1e-13  # of the largest value: a record that varies by less is constant
_LOWEST_WAVE = 1e-100  # the powers of a lower one would underflow


@dataclass(frozen=True)
class _Formula(Initial):
    """A record that is an expression in t. The `x` of `sample` is the time since `start`."""

    expression: str
    start: float

    def sample(self, t: float, x: Array) -> Array:
        return evaluate(self.expression, {"t": self.start + x}) + np.zeros_like(x)

    def identity(self) -> Any:
        return self.expression


class _Shape(Options):
    """The keys of `record` that a formula and a file share, besides its place."""

    band: tuple[float, ...] | None = None
    periodic: bool = False

    @field_validator("band")
    @classmethod
    def _is_a_range(cls, band: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if band is not None and not (len(band) == 2 and 0 <= band[0] < band[1]):
            raise ValueError("must be the lowest and the highest frequency in Hz, as in [0.05, 2]")
        return band


_OTHER_KEYS = ["at", *_Shape.model_fields]


@dataclass(frozen=True)
class ChannelRecord:
    """The surface against time at the place where a channel's waves enter."""

    signal: Signal
    place: float
    block: dict[str, Any]
    """The `record` block for a config."""
    notices: Sequence[Notice] = ()
    """Of how its ends meet."""
    options: RecordOptions | None = None
    """How its file was read, unless it is a formula."""
    samples: TimeRecord | None = None
    band: Band | None = None
    """The frequencies to keep. The `signal` still has them all."""


def read_channel_record(node: Node, context: Context) -> ChannelRecord:
    """The `record` block, which holds an expression or names a file."""
    node.mapping("record", RECORD_EXAMPLE)
    expression = node.get("expression")
    if expression and node.get("file"):
        raise node.error("record has both `expression` and `file`; keep one")
    # A formula takes no `step`, although a `Time` does.
    own_keys = ["start", "end"] if expression else list(RecordOptions.model_fields)
    shape = build(_Shape, node, "record", [*own_keys, "expression", "at"])
    if expression:
        record = _read_formula(node, expression, shape.periodic)
    elif node.get("file"):
        record = _read_file(node, shape.periodic, context)
    else:
        raise node.error("record needs a `file`, or an `expression` in t with its `end`")
    block = record.block | {"at": record.place}
    block |= shape.model_dump(mode="json", exclude_defaults=True)
    return replace(record, block=block, band=(shape.band[0], shape.band[1]) if shape.band else None)


def read_place(node: Node) -> float:
    """The place of a `record` block."""
    at = node.get("at")
    return to_float(at, "record.at") if at else 0.0


def _read_formula(node: Node, expression: Node, periodic: bool) -> ChannelRecord:
    span = build(Time, node, "record", ["expression", *_OTHER_KEYS])
    text = to_formula(expression, "record.expression", ("t",))
    source = _Formula(text, span.start)
    block = {"expression": text, "start": span.start, "end": span.end}
    if not periodic:
        return ChannelRecord(Signal(source, span.start, span.length), read_place(node), block)
    signal, notices = shaping.repeating_formula(source, span.start, span.length)
    return ChannelRecord(signal, read_place(node), block, notices)


def _read_file(node: Node, periodic: bool, context: Context) -> ChannelRecord:
    options = _read_options(node, "record", _OTHER_KEYS)
    samples, block = _read_samples(node, options, "record", context)
    key = ("signal", options, periodic)
    if key not in context.files:
        if periodic:
            context.files[key] = shaping.repeating_through(samples)
        else:
            context.files[key] = shaping.signal_through(samples), []
    signal, notices = context.files[key]
    return ChannelRecord(signal, read_place(node), block, notices, options, samples)


def read_measured(
    node: Node, what: str, record: ChannelRecord, context: Context
) -> tuple[TimeRecord, str | dict[str, Any]]:
    """A gauge's measurement, and its entry for a config.

    One that names no file takes the record's, and all its options but `start` and `end`.
    `read_record` passes on a few of them to any other.
    """
    is_mapping = isinstance(node.value, dict)
    if is_mapping and (node.get("file") or record.options is None):
        return _read_samples(node, _read_options(node, what, []), what, context, record)
    if record.options is None:
        raise node.error(
            f"the record is a formula, so {what} needs a file of its own, as in "
            "{file: second.csv, t: time, u: height}"
        )
    given = node.known(what, RecordOptions.model_fields) if is_mapping else {}
    left_out = {"start", "end", "missing"}
    if "t" in given:  # what the record says of its own times is then only a fallback
        left_out |= {"rate", "time_unit"}
    inherited = record.options.model_dump(exclude_defaults=True, exclude=left_out)
    entries = {key: node.with_value(str(value)) for key, value in inherited.items()}
    entries |= given or {"u": node}
    options = _read_options(node.with_value(entries), what, [])
    samples, block = _read_samples(node, options, what, context, record)
    return samples, block if given else node.text(what)


def _read_options(node: Node, what: str, other_keys: list[str]) -> RecordOptions:
    """A file's options. Its `start` and `end` may be arithmetic, a clock time or a date."""
    options = build(RecordOptions, node, what, other_keys)
    computed = {}
    for key in ("start", "end"):
        text = getattr(options, key)
        if not text or ":" in text or text.count("-") >= 2:  # as in 12:30 or 2020-01-31
            continue
        try:
            computed[key] = repr(number(text, None, node.scope))
        except InputError:  # the file's reader will say what it takes
            continue
    return options.model_copy(update=computed)


def _read_samples(
    node: Node,
    options: RecordOptions,
    what: str,
    context: Context,
    record: ChannelRecord | None = None,
) -> tuple[TimeRecord, dict[str, Any]]:
    """A file's samples, which a sweep reads once, and its block for a config.

    A measurement is given the `record`, and is put on its clock. Its gaps are not bridged.
    """
    clock = record.samples if record else None
    key = ("samples", options, clock, what)
    with node.blamed():
        if key not in context.files:
            context.files[key] = read_record(
                options, context.folder, what, clock, bridge=record is None
            )
        path = locate(options.file, context.folder).absolute()
    block = options.model_dump(mode="json", exclude_defaults=True)
    return context.files[key], block | {"file": str(path)}


@contextmanager
def blaming_spike(node: Node, notices: Sequence[Notice]) -> Iterator[None]:
    """If the block refuses a file's values, and they have a spike, name that as the cause."""
    try:
        yield
    except InputError:
        for notice in notices:
            if notice.code == SPIKE:
                raise node.error(str(notice)) from None
        raise


def check_size(
    node: Node, what: str, u: Array, depth: float, is_formula: bool = False
) -> list[Notice]:
    """Refuse values that cannot be a wave on that depth, and warn of a doubtful still level."""
    level, spread = float(np.median(u)), float(np.ptp(u))
    reach = max(u.max() - level, level - u.min())
    against = f"where the depth is {depth:.4g}"
    if reach > depth or abs(level) > _ABSURD_LEVEL * depth:
        if is_formula:
            advice = "give both in the same unit"
        else:
            advice = "if it is in centimetres give `scale: 0.01` (0.001 for millimetres)"
            if abs(level) > spread / 2:
                advice += f", and `offset: {level:.4g}` if that is the still level"
        raise node.error(f"{what} reaches {max(reach, np.abs(u).max()):.4g} {against}; {advice}")
    remedy = "subtract it" if is_formula else "give it as `offset`, in the file's own unit"
    notice = Notice(
        "raised-level",
        f"{what} has a mean level of {level:.4g} {against}",
        f"if that is the still level, {remedy}",
    )
    if abs(level) > _HIGHEST_LEVEL * depth:
        raise node.error(str(notice))
    return [notice] if abs(level) > spread else []


def check_finite(node: Node, signal: Signal) -> None:
    """Refuse a record that is not finite."""
    with np.errstate(all="ignore"):
        u = signal.values
    finite = np.isfinite(u)
    if not finite.all():
        at = int(finite.argmin())
        raise node.error(
            f"the record is {u[at]:g} at t = {signal.start + at * signal.spacing:.6g}; make it "
            "finite from record.start to record.end"
        )


def check_record(node: Node, signal: Signal, depth: float) -> list[Notice]:
    """Refuse a record that is not finite, does not suit the depth, or holds no wave."""
    check_finite(node, signal)
    u = signal.values
    notices = check_size(node, "the record", u, depth, signal.is_formula)
    if np.ptp(u) <= _ROUNDING * signal.height or signal.height < _LOWEST_WAVE:
        raise node.error(
            f"the record stays at {u[0]:.4g}, so it holds no wave; check its column, and "
            "record.start and record.end"
        )
    return notices
