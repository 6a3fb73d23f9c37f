"""Fourier series in space and an exponential integrator in time."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown, Burst, Problem, Scheme, State, Stepper
from kdvrun.schemes.compiled import Anchor, adopt, padded_rows
from kdvrun.schemes.native.abi import aligned_zeros
from kdvrun.schemes.native.loader import Kernels
from kdvrun.schemes.spectral.weights import METHODS, set_weights, sources
from kdvrun.schemes.spectral.workspace import FourierWork

_GROWTH = 2  # of the RMS of u less its mean, which the equation keeps, before a run has diverged


class Spectral(Scheme):
    """Fourier series and an exponential integrator. The most accurate on smooth periodic waves.

    The state holds the "mean" of u, and the Fourier "modes" of the rest in a frame that has moved
    at that speed for the time "elapsed". "power" is their first sum of squares. An even grid cannot
    show a shift of its Nyquist mode, so the first step drops that mode.
    """

    name = "spectral"
    orders = (math.inf, 4)

    time_order: Literal[4, 5] = Field(4, description="of the exponential Runge-Kutta method")
    dealias: bool = Field(True, description="form u² on 3/2 times the points")
    anchor: Anchor = Field("fixed", description="move with the mean velocity, or stay")

    def declared_orders(self) -> tuple[float, float]:
        return math.inf, self.time_order

    def drift(self) -> str:
        return self.anchor

    def cost(self, points: int) -> float:
        return len(METHODS[self.time_order]) * (4e-7 + 1e-9 * points * math.log2(points))

    def start(self, problem: Problem) -> State:
        u = problem.initial(problem.uniform_mesh())
        mean = float(u.mean())
        modes = np.fft.rfft(u - mean, norm="forward")
        mean, modes[0] = mean + float(modes[0].real), 0
        return {
            "mean": mean,
            "modes": np.array([modes.real, modes.imag]),
            "elapsed": 0.0,
            "power": float(np.sum(np.abs(modes) ** 2)),
        }

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        x, modes = problem.uniform_mesh(), state["modes"][0] + 1j * state["modes"][1]
        travelled = state["mean"] * state["elapsed"]
        if self.anchor == "mean":
            x += travelled
        else:
            modes *= np.exp(-1j * math.remainder(travelled, problem.length) * _wavenumbers(problem))
        return x, state["mean"] + np.fft.irfft(modes, problem.points, norm="forward")

    def quadrature(self, problem: Problem, x: Array, u: Array) -> tuple[Array, Array]:
        slope = np.fft.irfft(1j * _wavenumbers(problem) * np.fft.rfft(u - u.mean()), len(u))
        return np.full(len(u), problem.spacing), slope

    def stepper(self, problem: Problem, state: State) -> Stepper:
        work = self._workspace(problem, state)
        kernels = Kernels("kdvrun.schemes.spectral.loop", work)
        k = _wavenumbers(problem)[: (problem.points + 1) // 2]
        weighted_for = math.nan

        def advance(burst: Burst) -> None:
            nonlocal weighted_for
            t0, dt, first, count = burst
            if dt != weighted_for:
                factor = -0.5j * dt * k / (4 * (len(work.packed) - 1))  # G = −(u²)_x / 2
                set_weights(work.weights, METHODS[self.time_order], problem.b * dt * k**3, factor)
                weighted_for = dt
            state["modes"][:, len(k) :] = 0
            done = kernels.call("advance", t0, dt, first, count)
            state["elapsed"] = t0 - problem.t0 + (first + done) * dt
            if done < count:
                x, u = self.observe(problem, state)
                raise Breakdown("diverged", done, float(x[np.argmax(np.abs(u - state["mean"]))]))

        return advance

    def _workspace(self, problem: Problem, state: State) -> FourierWork:
        method, modes = METHODS[self.time_order], (problem.points + 1) // 2
        # No mode of u² aliases onto one of u if there are more than 3 (modes − 1) nodes.
        half = _fast_size((3 * modes - 1) // 2 if self.dealias else modes)
        used = min(-(-modes // 8) * 8, half)  # whole vectors

        def spectra(count: int, length: int) -> Array:
            return padded_rows(2 * count, length, 0).reshape(count, 2, -1)

        rows = sources(method)
        work = FourierWork(
            modes=used,
            v=spectra(1, used + 1)[0],
            stage=spectra(1, half + 1)[0],
            squares=spectra(len(method), used),
            weights=spectra(sum(map(len, rows)), used),
            sources=np.concatenate(rows),
            starts=np.cumsum([0, *map(len, rows)]),
            twiddles=spectra(1, half)[0],
            packed=aligned_zeros(2 * (half + 1)).view(complex),
            axes=np.zeros(1, np.int64),
            limit=_GROWTH**2 * float(state["power"]) + 1e-300,
        )
        angle = np.pi / half * np.arange(half)
        work.twiddles[:, :half] = -np.sin(angle), np.cos(angle)
        adopt(state, "modes", work.v[:, : problem.points // 2 + 1])
        return work


def _wavenumbers(problem: Problem) -> Array:
    return 2 * np.pi / problem.length * np.arange(problem.points // 2 + 1)


def _fast_size(least: int) -> int:
    """The first multiple of 4, from `least` on, whose odd factor is quick to transform."""
    odd = (1, 3, 5, 9, 15, 25, 27, 45)
    return min(factor << max((-(-least // factor) - 1).bit_length(), 2) for factor in odd)
