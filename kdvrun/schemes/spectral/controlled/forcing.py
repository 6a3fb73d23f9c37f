"""The modes of the forcing f(x, t), and the wave that it drives beyond those that a run holds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from kdvrun.expressions.anatomy import separated
from kdvrun.expressions.program import Program
from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.spectrum import FIRST_SAMPLES, Spectrum, tails

Sampler: TypeAlias = Callable[[Callable[[Array], Array], int], Array]
"""Gives a function of x on so many even nodes of the box."""
Response: TypeAlias = Callable[[int], Array]
"""For each of so many modes, the time for which a force can build it up."""

_MOST_STEP_SAMPLES = 1 << 15  # of a forcing that has to be sampled anew for every step
_FEWEST_STEP_MODES = 16
_MOST_SURVEY_TIMES = 64


class Forcing(ABC):
    """A forcing, sampled finely enough for a tolerance."""

    unseen: float
    """The most that the sampling can have changed the wave. It is too large for a sharp edge."""

    @abstractmethod
    def at(self, t: Array, modes: int) -> tuple[Array, float]:
        """So many modes at each of some times, and the RMS of the wave driven beyond them."""


def sampled_forcing(
    program: Program, times: Array, sample: Sampler, response: Response, tolerance: float
) -> Forcing:
    """The forcing of an expression. The `times` show how strong it gets."""
    products = separated(program)
    if products is None:
        return _GeneralForcing(program, times, sample, response, tolerance)
    return _SeparatedForcing(products, times, sample, response, tolerance)


def _aliased_wave(spectrum: Spectrum, first: int, response: Array) -> float:
    """The wave that would be driven if the modes from `first` on were taken for all the others."""
    return 2 * math.sqrt(spectrum.power[first:].max()) * float(np.linalg.norm(response))


class _SeparatedForcing(Forcing):
    """Σ g(t) F(x), where each F is transformed once."""

    def __init__(
        self,
        products: list[tuple[Program, Program]],
        times: Array,
        sample: Sampler,
        response: Response,
        tolerance: float,
    ) -> None:
        self._of_t = [of_t for of_t, _ in products]
        strongest = np.abs(self._strengths(times)).max(axis=0, keepdims=True).T
        self._strongest = np.where(strongest > 0, strongest, 1.0)

        def shapes(x: Array) -> Array:
            """Each F at its strongest."""
            return self._strongest * [of_x({"x": x}) + np.zeros_like(x) for _, of_x in products]

        count: int | None = FIRST_SAMPLES
        while count:
            spectrum = Spectrum.of(sample(shapes, count))
            times_by_mode = response(count // 2)
            self.unseen = len(products) * _aliased_wave(spectrum, spectrum.trusted, times_by_mode)
            count = spectrum.more_samples() if self.unseen > tolerance else None
        self._shapes = spectrum
        self._beyond = tails(np.abs(spectrum.modes * times_by_mode) ** 2)

    def _strengths(self, t: Array) -> Array:
        """Each g, by time and product."""
        strengths = np.empty((len(t), len(self._of_t)))
        for column, of_t in enumerate(self._of_t):
            strengths[:, column] = of_t({"t": t})
        return strengths

    def at(self, t: Array, modes: int) -> tuple[Array, float]:
        shares = self._strengths(t) / self._strongest.T
        beyond = np.abs(shares) @ self._beyond[:, min(modes, self._beyond.shape[1] - 1)]
        return shares @ self._shapes.truncated(modes), float(beyond.max())


class _GeneralForcing(Forcing):
    """Any f(x, t), which is sampled for each step on as many nodes as its sharpest shape needs."""

    def __init__(
        self, program: Program, times: Array, sample: Sampler, response: Response, tolerance: float
    ) -> None:
        self._program, self._sample, self._response = program, sample, response
        times = times[:: math.ceil(len(times) / _MOST_SURVEY_TIMES)]
        count: int | None = FIRST_SAMPLES
        while count:
            survey, self._times_by_mode = self._on(times, count), response(count // 2)
            is_fine = _aliased_wave(survey, survey.trusted, self._times_by_mode) <= tolerance
            count = None if is_fine else survey.more_samples(_MOST_STEP_SAMPLES)
        self._held = _FEWEST_STEP_MODES
        """The modes below Nyquist's, on the nodes of a step."""
        while True:
            self.unseen = _aliased_wave(survey, self._held, self._times_by_mode)
            if self.unseen <= tolerance or self._held >= survey.trusted:
                break
            self._held *= 2

    def _on(self, t: Array, count: int) -> Spectrum:
        return Spectrum.of(self._sample(lambda x: self._program({"x": x, "t": t[:, None]}), count))

    def at(self, t: Array, modes: int) -> tuple[Array, float]:
        spectrum = self._on(t, 2 * self._held)
        driven = spectrum.power[modes : self._held] * self._times_by_mode[modes : self._held] ** 2
        return spectrum.truncated(modes), math.sqrt(2 * driven.sum())
