"""What a model tells the controlled search: its boxes, how runs are compared, and what is kept."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.box import Box
from kdvrun.schemes.spectral.controlled.run import Steps, Tolerances, stacked
from kdvrun.schemes.spectral.scheme import Spectral
from kdvrun.solver.accuracy.target import Target
from kdvrun.solver.integrate import pose
from kdvrun.solver.journal import Journal
from kdvrun.solver.plan import Moments

WIDER = 1.6
"""The ratio of two margins at which an error that goes as 1/margin² shows in the difference."""


class Attempt(NamedTuple):
    """How a pair of runs is set up."""

    tolerances: Tolerances
    """Of the coarser run, in the units of u."""
    margin: float
    """Scales the room that the boxes have beyond the domain."""
    gauge_gaps: int
    """Between the samples of a gauge, where the case chooses them by trial."""


class SpectrumObserver(NamedTuple):
    """Something that looks at a controlled run at certain times."""

    moments: Moments
    keep: Callable[[Array, Array], None]
    """Takes some of those times in order, and the modes at them as the run's box has them."""


class Watch(NamedTuple):
    """The observers of a pair's two runs."""

    coarse: list[SpectrumObserver]
    fine: list[SpectrumObserver]


class ControlledCase(ABC):
    """A case as the controlled search sees it.

    What its observers and comparisons remember goes into `seen`, which every checkpoint holds.
    """

    def __init__(self, target: Target) -> None:
        self.target = target
        self.settings = settings = target.settings
        assert isinstance(settings.scheme, Spectral)
        self.scheme = settings.scheme
        self.problem = pose(settings)
        self.speed_per_u = abs(settings.equation.speed_map[1])
        """The boxes hold w = c + a u, and this is |a|."""
        self.judged_length = settings.domain.length
        """The length over which an error's square is averaged."""
        self._boxes: dict[float, tuple[Box, Box]] = {}

    def boxes(self, margin: float) -> tuple[Box, Box]:
        """The boxes of the coarser and of the finer run, which share no error of their own."""
        if margin not in self._boxes:
            self._boxes[margin] = self._new_boxes(margin)
        return self._boxes[margin]

    @abstractmethod
    def _new_boxes(self, margin: float) -> tuple[Box, Box]: ...

    @abstractmethod
    def watch(self, attempt: Attempt, journal: Journal, seen: dict[str, Any]) -> Watch:
        """The observers of an attempt. What they keep of the finer run goes into the journal."""

    def to_u(self, box: Box) -> float:
        """The factor from an RMS of w over a box to one of u, if it all lies where it is judged."""
        return math.sqrt(box.length / self.judged_length) / self.speed_per_u

    def error_per_difference(self, boxes: tuple[Box, Box]) -> float:
        """The most that the finer run's error may be, over its difference from the coarser."""
        return 1.0

    def margin_needed(self, margin: float, spectrum: Array | None) -> float:
        """The margin that the spectrum of a finer run at `margin` calls for, or else the data's."""
        return margin

    def most_stored_modes(self) -> float:
        """The most modes with which the result is within the limit on its size."""
        return math.inf

    def first_gauge_gaps(self) -> int:
        """The gaps between a gauge's samples to try first, if the case finds them by trial."""
        return 0

    def wants_more_gauge_samples(self, seen: dict[str, Any]) -> int:
        """The gaps that the gauges need, if they have turned out to have too few; and else 0."""
        return 0

    def difference(
        self, boxes: tuple[Box, Box], coarse: Steps, fine: Array, seen: dict[str, Any]
    ) -> Array:
        """The RMS difference in w as each `coarse` step ends, from the `fine` spectra there."""
        if boxes[0] is boxes[1]:  # then Parseval's theorem spares the transforms
            first, second = np.split(stacked([coarse.spectra, fine]).view(float), 2)
            change = first - second
            squares = 2 * np.einsum("ij,ij->i", change, change) - change[:, 0] ** 2
            return np.sqrt(squares)
        return self.rms(difference_in_domain(boxes, coarse, fine))

    def rms(self, difference: Array) -> Array:
        """The RMS of each of some rows of values at even nodes over the domain."""
        squares = np.einsum("ij,ij->i", difference, difference) / difference.shape[1]
        return np.sqrt(squares * self.settings.domain.length / self.judged_length)


def difference_in_domain(boxes: tuple[Box, Box], coarse: Steps, fine: Array) -> Array:
    """The difference of two runs at the ends of the `coarse` steps, by step and node."""
    pairs = list(zip(boxes, (coarse.spectra, fine), strict=True))
    cells = max(box.cells_for(spectra.shape[1]) for box, spectra in pairs)
    (_, first), (_, second) = (
        box.nodes(cells).values(spectra, coarse.end) for box, spectra in pairs
    )
    return first - second
