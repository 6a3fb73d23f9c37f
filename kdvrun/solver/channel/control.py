"""A channel under control: its boxes, and how two marches are compared."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.config.channel.settings import MarchSettings
from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.box import WINDOW_PARTS, Box, quick_parts
from kdvrun.schemes.spectral.controlled.run import Steps
from kdvrun.solver.accuracy.control.case import (
    WIDER,
    Attempt,
    ControlledCase,
    Watch,
    difference_in_domain,
)
from kdvrun.solver.accuracy.target import Target
from kdvrun.solver.channel.surface import Surface
from kdvrun.solver.journal import Journal

_COMPARED_FRAMES = 2048  # even times, at which the error along the channel is summed up
_COMING_ROUND_SHARE = 0.3  # of the accuracy, which waves that come round the box may take
_PARTS = sorted({quick_parts(parts) for parts in range(WINDOW_PARTS, 32 * WINDOW_PARTS)})
_FREQUENCIES, _PLACES = 128, 16  # at which the delay of waves is sampled


class ControlledChannel(ControlledCase):
    """The margin is the still water after the record, in which slow waves end up."""

    settings: MarchSettings

    def __init__(self, target: Target, surface: Surface) -> None:
        super().__init__(target)
        setup = self.settings.setup
        self.judged_length = setup.signal.span
        self._surface = surface
        self._travel_times = setup.channel.travel_time(setup.channel.knots)
        self._frame_times = np.linspace(0, setup.time.length, _COMPARED_FRAMES)

    def _new_boxes(self, margin: float) -> tuple[Box, Box]:
        setup = self.settings.setup
        if setup.signal.repeats:
            return self._one_period, self._one_period
        parts = quick_parts(WINDOW_PARTS * margin)
        # Short waves come round at another time in any longer box, but a long tail does not.
        more_parts = WIDER * parts if setup.channel.water.has_long_tails else parts + 1
        return Box(self.problem, parts), Box(self.problem, quick_parts(more_parts))

    @cached_property
    def _one_period(self) -> Box:
        return Box(self.problem)

    def margin_needed(self, margin: float, spectrum: Array | None) -> float:
        """The margin at which the waves that come round the box should be faint enough.

        They are those whose delay along the channel is longer than the still water after the
        record. The longer the box is, the thinner they spread.
        """
        coarse, box = self.boxes(margin)
        if coarse is box:
            return margin
        if spectrum is None:
            box, spectrum = coarse, coarse.data(self.target.error).modes
        power = 2 * np.abs(spectrum) ** 2 * box.length / self.judged_length
        modes = np.geomspace(1, len(spectrum), _FREQUENCIES)
        sampled = self._delays(modes * math.tau / box.length)
        delays = np.interp(np.arange(len(spectrum)), modes[1:], sampled)
        domain, signal = self.settings.domain, self.settings.setup.signal
        for parts in _PARTS:
            ratio = parts / WINDOW_PARTS
            still = domain.start + ratio * domain.length - signal.span - signal.fade
            coming_round = math.sqrt(power[delays > still].sum() / ratio)
            if coming_round <= _COMING_ROUND_SHARE * self.target.error:
                break
        return ratio

    def _delays(self, omega: Array) -> Array:
        """How long after the longest waves those between each two frequencies reach the end."""
        channel = self.settings.setup.channel
        s = channel.length * (np.arange(_PLACES)[:, None] + 0.5) / _PLACES
        phase = -channel.length * channel.symbol(omega, s).imag.mean(axis=0)
        return np.diff(phase) / np.diff(omega)

    def watch(self, attempt: Attempt, journal: Journal, seen: dict[str, Any]) -> Watch:
        _, box = self.boxes(attempt.margin)
        return Watch([], self._surface.observers(box.length, journal))

    def difference(
        self, boxes: tuple[Box, Box], coarse: Steps, fine: Array, seen: dict[str, Any]
    ) -> Array:
        """The RMS difference of the record at each place, or that of a frame so far, if larger."""
        domain, channel = self.settings.domain, self.settings.setup.channel
        difference = difference_in_domain(boxes, coarse, fine)
        retarded = np.linspace(domain.start, domain.end, difference.shape[1], endpoint=False)
        travel = np.interp(coarse.end, channel.knots, self._travel_times)
        along = seen.setdefault("squares_along", np.zeros(_COMPARED_FRAMES))  # ∫ difference² ds
        in_frames = []
        period = domain.length if self.settings.setup.signal.repeats else None
        for row, step, delay in zip(difference, coarse.length, travel, strict=True):
            in_frame = np.interp(self._frame_times - delay, retarded, row, 0.0, 0.0, period)
            along += step * in_frame**2
            in_frames.append(math.sqrt(along.max() / channel.length))
        return np.maximum(self.rms(difference), in_frames)
