"""Making the signal that is marched from a record: once or repeating, and within its band."""

from dataclasses import replace

import numpy as np

from kdvrun.config.channel.signal import RepeatingSignal, Signal
from kdvrun.config.syntax.node import Node
from kdvrun.data.band import Band, in_band, noise_in_band
from kdvrun.data.initial import Initial
from kdvrun.data.periodic_box import fit_to_box
from kdvrun.data.records import TimeRecord
from kdvrun.data.resampling import NEAR_MISS, fit_to_line, fourier_samples, spline_within_range
from kdvrun.data.seam import formula_seam_notices, repeats_end
from kdvrun.interpolation import fourier_interpolant
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.wave_statistics import mean_period

_SEAM_ADVICE = (
    "choose record.start and record.end so that they hold a whole number of waves, or remove "
    "record.periodic"
)
_NOTHING_LEFT, _LITTLE_LEFT = 1e-8, 0.1  # of the record's variance


def signal_through(samples: TimeRecord) -> Signal:
    """The signal of a file's record, which has still water before and after it."""
    t = samples.t - samples.t[0]
    spline = replace(fit_to_line(t, samples.u, None, 0, t[-1]), scatter=samples.noise)
    return Signal(spline, float(samples.t[0]), float(t[-1]))


def repeating_through(samples: TimeRecord) -> tuple[Signal, list[Notice]]:
    """The signal of a file's record that repeats, with a warning unless its ends meet."""
    t, u = samples.t - samples.t[0], samples.u
    gap = t[-1] / (len(t) - 1)
    is_even = np.abs(t - gap * np.arange(len(t))).max() <= NEAR_MISS * gap
    period = _period_of(samples, gap)
    fitted = fit_to_box(t, u, 0.0 if is_even else None, 0.0, period)
    at_seam = [one for one in fitted.notices if one.code.endswith("-at-seam")]
    source = replace(fitted, scatter=samples.noise)
    return RepeatingSignal(source, float(samples.t[0]), period), _advised(at_seam)


def _period_of(samples: TimeRecord, gap: float) -> float:
    """The period of a record that repeats.

    If the user's `end` cuts it, that ends the period. Otherwise the period ends at the last sample
    if that repeats the first, and else one gap later.
    """
    t, u, (start, end) = samples.t, samples.u, samples.window
    if end <= t[-1] + gap * (1 + NEAR_MISS):
        start_cuts_it = start >= t[0] - gap
        return float(end - (start if start_cuts_it else t[0]))
    repeats = repeats_end(u)
    if repeats is None:
        repeats = bool(u[0] == u[-1])
    return float(t[-1] - t[0] if repeats else t[-1] - t[0] + gap)


def repeating_formula(source: Initial, start: float, span: float) -> tuple[Signal, list[Notice]]:
    """The signal of a formula that repeats, with a warning unless its ends meet."""
    with np.errstate(all="ignore"):
        notices = formula_seam_notices(lambda t: source.sample(0.0, t), 0.0, span)
    return RepeatingSignal(source, start, span), _advised(list(notices))


def _advised(notices: list[Notice]) -> list[Notice]:
    return [replace(notice, advice=_SEAM_ADVICE) for notice in notices]


def filtered(node: Node, signal: Signal, band: Band) -> tuple[Signal, list[Notice]]:
    """The signal with only the frequencies of a band. `node` is blamed if none are left."""
    count = signal.sample_count() or len(signal.values)
    t = np.linspace(0, signal.span, count, endpoint=not signal.repeats)
    whole = signal.source.sample(0.0, t)
    u = in_band(t, whole, band, signal.repeats)
    kept = u.var() / whole.var() if whole.var() else 1.0
    span = f"from {band[0]:g} to {band[1]:g} Hz"
    if kept < _NOTHING_LEFT:
        own = 1 / (mean_period(whole - whole.mean()) * t[1])
        raise node.error(
            f"the record has no waves {span}; its own are near {own:.2g} Hz, so change record.band"
        )
    notices = []
    if kept < _LITTLE_LEFT:
        cause = f"only {100 * kept:.2g}% of the record's variance lies {span}"
        advice = "check that record.band is in Hz, and holds the waves that you want"
        notices.append(Notice("little-in-band", cause, advice))
    if signal.repeats:
        source = fourier_samples(t, u, signal.span)
    else:
        source = fit_to_line(t, u, None, 0, signal.span)
    noise = noise_in_band(signal.source.noise(), t[1], band)
    return replace(signal, source=replace(source, scatter=noise)), notices


def measured_in_band(samples: TimeRecord, signal: Signal, band: Band) -> Array:
    """A measurement's values, filtered as the record is. Over a whole period it repeats too."""
    t, start, period = samples.t, signal.start, signal.span
    gap = float(np.median(np.diff(t)))
    if not (signal.repeats and t[0] <= start + gap and t[-1] >= start + period - 2 * gap):
        return in_band(t, samples.u, band)
    even = np.linspace(start, start + period, max(round(period / gap), 2), endpoint=False)
    u = spline_within_range(t, samples.u, even)
    return fourier_interpolant(in_band(even, u, band, repeats=True), start, period)(t)
