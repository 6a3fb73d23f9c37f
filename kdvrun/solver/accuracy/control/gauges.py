"""The gauges of a controlled run. Their own records show how many samples they need."""

import math
from typing import Any

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.data import limits
from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.box import Box
from kdvrun.solver.accuracy.control.case import SpectrumObserver, Watch
from kdvrun.solver.accuracy.target import Target
from kdvrun.solver.journal import Journal
from kdvrun.solver.observers import FAINTEST_AT_GAUGE, FEWEST_GAUGE_GAPS, round_gauge_gaps
from kdvrun.solver.plan import Moments

_ORDER = 8  # of the difference that tells whether samples follow a wave
_RESOLVED = (2 * math.sin(math.pi / 6)) ** _ORDER
"""That difference, for a sine of amplitude 1 with six samples to its period."""
_MAIN_WAVES = 0.03  # of the range: waves that are higher must not pass between two samples
_SAMPLES_PER_EVENT_STEP = 4  # in the longest step that an event allows
_MOST_EVENT_GAPS = 20_000  # a still shorter event shows as a jump between two samples
_MOST_GROWTH = 10  # of the samples at a time, since too few show little of how many are needed
_ROUGHNESS_ORDER = 4  # with which the difference is taken to fall; a smooth wave's falls faster


def first_gauge_gaps(target: Target) -> int:
    """The gaps at which neither a passing wave nor an event can fall between two samples."""
    settings, survey = target.settings, target.survey
    scales, span = survey.scales, settings.time.length
    points = survey.points_for(_MAIN_WAVES * survey.range)
    speed = np.abs(scales.long_speed + scales.fluid_speeds + settings.boost).max()
    for_waves = speed * span * points / settings.domain.length
    for_events = min(
        _SAMPLES_PER_EVENT_STEP * span / settings.timeline().longest_even_step, _MOST_EVENT_GAPS
    )
    return min(round_gauge_gaps(max(for_waves, for_events)), limits.FRAMES)


def needed_gauge_gaps(target: Target, seen: dict[str, Any]) -> int:
    """More gaps, if the records have detail between their samples that matters; and else 0."""
    if "gauge_roughness" not in seen:
        return 0
    faintest = max(FAINTEST_AT_GAUGE * target.survey.range, target.error)
    excess = seen["gauge_roughness"] / (_RESOLVED * faintest)
    if excess <= 1:
        return 0
    return round_gauge_gaps(
        seen["gauge_gaps"] * min(excess ** (1 / _ROUGHNESS_ORDER), _MOST_GROWTH)
    )


class GaugeRecorder:
    """Keeps the finer run's gauges, and compares them with the coarser run's at some samples."""

    def __init__(
        self,
        settings: Settings,
        boxes: tuple[Box, Box],
        gaps: int,
        journal: Journal,
        seen: dict[str, Any],
    ) -> None:
        self._settings, self._boxes, self._gaps = settings, boxes, gaps
        self._rows, self._seen = journal.gauges, seen
        self._places = np.array(settings.output.gauges)
        timeline, gap = settings.timeline(), settings.time.length / gaps
        too_quick = timeline.ends[timeline.longest < _SAMPLES_PER_EVENT_STEP * gap]
        self._breaks = np.union1d(timeline.landings, too_quick)
        """Times at which a record may bend or jump, so that no samples would follow it."""
        none_yet = np.zeros((0, len(self._places)))
        seen.setdefault("gauge_gaps", gaps)
        seen.setdefault("coarse_gauges", none_yet)  # those that wait for the finer run
        seen.setdefault("last_samples", (np.zeros(0), none_yet))
        seen.setdefault("gauge_squares", np.zeros(len(self._places)))

    def watch(self) -> Watch:
        time = self._settings.time
        coarse = SpectrumObserver(Moments.even(time, FEWEST_GAUGE_GAPS + 1), self._keep_coarse)
        return Watch([coarse], [SpectrumObserver(Moments.even(time, self._gaps + 1), self._keep)])

    def _values(self, box: Box, t: Array, spectra: Array) -> Array:
        return box.values_at(self._places, spectra, t - self._settings.time.start)

    def _keep_coarse(self, t: Array, spectra: Array) -> None:
        values = self._values(self._boxes[0], t, spectra)
        self._seen["coarse_gauges"] = np.concatenate([self._seen["coarse_gauges"], values])

    def _keep(self, t: Array, spectra: Array) -> None:
        w = self._values(self._boxes[1], t, spectra)
        stride = self._gaps // FEWEST_GAUGE_GAPS
        self._compare(w[-len(self._rows) % stride :: stride])
        u = self._settings.equation.from_speed(w)
        self._note_roughness(t, u)
        self._rows.append(t, u)

    def _compare(self, fine: Array) -> None:
        seen = self._seen
        coarse, seen["coarse_gauges"] = np.split(seen["coarse_gauges"], [len(fine)])
        seen["gauge_squares"] = seen["gauge_squares"] + ((fine - coarse) ** 2).sum(axis=0)
        seen["gauge_difference"] = math.sqrt(seen["gauge_squares"].max() / FEWEST_GAUGE_GAPS)

    def _note_roughness(self, t: Array, u: Array) -> None:
        seen = self._seen
        t, u = (np.concatenate(pair) for pair in zip(seen["last_samples"], (t, u), strict=True))
        seen["last_samples"] = t[-_ORDER:], u[-_ORDER:]
        breaks_before = self._breaks.searchsorted(t)
        is_smooth = breaks_before[:-_ORDER] == breaks_before[_ORDER:]
        roughness = float(np.abs(np.diff(u, _ORDER, axis=0)[is_smooth]).max(initial=0.0))
        seen["gauge_roughness"] = max(seen.get("gauge_roughness", 0.0), roughness)
