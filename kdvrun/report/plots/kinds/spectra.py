"""The picture of the density of the variance against frequency, at each gauge."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.report.plots import canvas
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.curves import Curve
from kdvrun.report.plots.kinds.gauges import (
    choose_gauges,
    column_height,
    measurements_at,
    new_column,
    reached_at,
    title_gauges,
    why_no_gauges,
)
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import Run, legend_entries, units_of
from kdvrun.report.plots.styles import DOTTED, MEASURED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_SAMPLES = 9
_TAPER_PARTS = 20  # one part in so many of the samples is tapered, at each end
_PADDING = 4  # the transform is so many times longer than the samples, for a smooth curve
_SMOOTHING = np.array([1, 2, 2, 2, 1]) / 8  # the mean over one frequency step of the unpadded one
_SHOWN_VARIANCE = 0.9995  # the axis of f holds this share of each prediction's variance,
_FREQUENCY_ROOM = 1.25  # and is so many times longer than that needs
_BANDS = 150  # a long record's frequencies are averaged into at least so many
_DECADES = 6
_TINY = 1e-100  # keeps the limits of an axis apart, and above zero, where there are no waves


class _Spectrum(NamedTuple):
    frequency: Array
    density: Array
    style: dict[str, Any]
    measured: bool = False


def _draw(collection: Collection) -> Drawing:
    runs = collection.runs
    places, remark = choose_gauges(runs)
    figure = collection.view.new_figure(height=column_height(len(places)))
    entries = draw_spectrum_column(figure, runs, places)
    return finish(figure, collection, legend_entries(runs) + entries, remark)


def draw_spectrum_column(
    area: Any, runs: Sequence[Run], places: Sequence[float]
) -> list[LegendEntry]:
    """Fill a figure or a part of one with a panel for each gauge."""
    panels = new_column(area, len(places))
    entries = _draw_spectra(panels, runs, places)
    _label_axes(panels, runs)
    title_gauges(panels, runs, places)
    return entries


def _density(t: Array, u: Array) -> Curve:
    """Frequencies, and the density of the variance of even samples whose ends are tapered."""
    share = np.linspace(0, 1, len(u))
    taper = np.sin(np.pi / 2 * np.minimum(_TAPER_PARTS * np.minimum(share, 1 - share), 1)) ** 2
    gap = t[1] - t[0]
    count = _PADDING * len(u)
    density = 2 * gap * np.abs(np.fft.rfft(u * taper, count)) ** 2 / (taper @ taper)
    smooth = np.convolve(np.pad(density, len(_SMOOTHING) // 2, "reflect"), _SMOOTHING, "valid")
    return np.fft.rfftfreq(count, gap), smooth


def _spectra_at(runs: Sequence[Run], place: float) -> list[_Spectrum]:
    """The spectra of the measurements and the predictions at a gauge, all over the same times."""
    measurements = measurements_at(runs, place)
    if measurements:
        first, last = measurements[0][0, [0, -1]]
    else:
        first, last = reached_at(runs, place)
    if limits := runs[0].limits.t:
        first, last = max(first, limits[0]), min(last, limits[1])
    spectra: list[_Spectrum] = []
    for run in runs:
        predictions = run.result.gauge_u[run.result.gauge_x == place]
        inside = (run.result.gauge_t >= first) & (run.result.gauge_t <= last)
        t = run.result.gauge_t[inside]
        if not predictions.size or len(t) < _FEWEST_SAMPLES:
            continue
        if not np.isfinite(predictions[0]).all():
            continue
        if not spectra:  # the measurements are read at the times of the first prediction
            for samples in measurements:
                curve = _density(t, np.interp(t, *samples))
                spectra.append(_Spectrum(*curve, MEASURED, measured=True))
        spectra.append(_Spectrum(*_density(t, predictions[0, inside]), run.style.line(width=0.9)))
    return spectra


def _highest_frequency(by_gauge: Sequence[Sequence[_Spectrum]]) -> float:
    """The end of the axis of f: a little past nearly all the variance that is predicted."""
    highest = _TINY
    for spectra in by_gauge:
        for frequency, density, _, measured in spectra:
            past = np.searchsorted(np.cumsum(density), _SHOWN_VARIANCE * density.sum()) + 1
            if not measured and past < len(frequency):
                highest = max(highest, frequency[past])
    return _FREQUENCY_ROOM * highest


def _in_bands(spectrum: _Spectrum, highest: float) -> Curve:
    """The spectrum up to just past a frequency, with neighbours averaged if they are too many."""
    shown = int(highest / spectrum.frequency[1])
    size = max(shown // _BANDS, 1)
    bands = min(shown + 2 * size, len(spectrum.frequency)) // size

    def averaged(values: Array) -> Array:
        return values[: bands * size].reshape(bands, size).mean(axis=1)

    return averaged(spectrum.frequency), averaged(spectrum.density)


def _draw_spectra(
    panels: Sequence["Axes"], runs: Sequence[Run], places: Sequence[float]
) -> list[LegendEntry]:
    """Draw the spectra at each gauge in its panel, with one scale for all."""
    by_gauge = [_spectra_at(runs, place) for place in places]
    highest = _highest_frequency(by_gauge)
    top = _TINY
    entries = {}
    for axes, place, spectra in zip(panels, places, by_gauge, strict=True):
        for spectrum in spectra:
            frequency, density = _in_bands(spectrum, highest)
            axes.plot(frequency, density, **spectrum.style)
            top = max(top, density.max())
            if spectrum.measured:
                entries["measured"] = MEASURED
        short = min(run.stored.short_waves_from(place) for run in runs)
        if short < highest:
            axes.axvline(short, **DOTTED)
            entries["kh = 1"] = DOTTED
        axes.grid(axis="y")
    for axes in panels:
        axes.set(yscale="log", xlim=(0, highest), ylim=(top / 10**_DECADES, 3 * top))
        axes.yaxis.minorticks_off()
    return list(entries.items())


def _label_axes(panels: Sequence["Axes"], runs: Sequence[Run]) -> None:
    units = units_of(runs)
    frequency_unit = density_unit = None
    if units.t:
        frequency_unit = "Hz" if units.t == "s" else f"1/{units.t}"
    if units.t and units.u:
        density_unit = f"{units.u}²·{units.t}"
    for axes in panels:
        axes.set_ylabel(canvas.label("$S$", density_unit))
    panels[-1].set_xlabel(canvas.label("$f$", frequency_unit))


def _why_no_spectra(collection: Collection) -> str:
    places, _ = choose_gauges(collection.runs)
    if any(_spectra_at(collection.runs, place) for place in places):
        return ""
    if collection.view.limits.t:
        return "no gauge has a prediction within --tlim; widen it, or leave it out"
    return "no run reached a gauge"


SPECTRA = ResultKind(
    "spectra",
    _draw,
    options=("tlim",),
    obstacles=(why_no_frames, why_no_gauges, _why_no_spectra),
    caption="The spectra at each gauge",
)
