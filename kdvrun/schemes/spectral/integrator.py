"""Steps of one length: the weights and the tables that a compiled loop needs, and calls of it.

Where L varies, the weights are those of a frozen L, renewed now and then. What that leaves out is
integrated exactly if it is imaginary, by a turn of each mode, and joins G if it is real.
"""

import math
from typing import Any

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.base import Burst, State
from kdvrun.schemes.compiled import adopt, padded_rows
from kdvrun.schemes.native.abi import aligned_zeros
from kdvrun.schemes.native.loader import Kernels
from kdvrun.schemes.spectral.methods import Method, split_spectra
from kdvrun.schemes.spectral.system import System
from kdvrun.schemes.spectral.weights import chunks, gauss, lagrange
from kdvrun.schemes.spectral.workspace import NEXT, TABLED, WANTED, Between, Limits, Rate, Work

_NONE = np.zeros(0)
_TABLE = 1 << 15  # entries, so that tables stay in the processor's cache
_BURST = 1 << 19  # modes and stages between two chances to save
_BATCH = 1 << 15  # values in a batch of frames
_TILT = math.pi / 64
_STIFF = 30.0  # |L| Δt, beyond which a mode only follows the others

# Once glibc has freed a block this large it keeps smaller ones, which it would otherwise hand back
# to the system and fault in again for every table (see M_MMAP_THRESHOLD in mallopt(3)).
np.empty(1 << 20)


def grain(system: System, method: Method) -> int:
    """Steps that share their tables: a power of two."""
    room = _TABLE if system.varies or system.force_varies else _BURST // method.sweeps
    steps = max(room // (len(method.nodes) * len(system.k)), 1)
    return min(1 << steps.bit_length() - 1, method.epoch if system.varies else 1 << 30)


class Integrator:
    def __init__(self, system: System, method: Method, state: State, dealias: bool) -> None:
        self.system, self.method, self.state = system, method, state
        self.grain = grain(system, method)
        self.peak = method.absorption / system.problem.step
        self.upkeep = system.ends.upkeep(system.equation, self.peak) if system.ends else None
        self.tilt = self._tilt()
        self.work = self._workspace(dealias)
        self.kernels = Kernels(method.module, self.work)
        self.frozen = np.zeros(0, complex)
        self._weighted_for: Any = None
        self._tabled_for: Any = None
        self._fades = np.zeros(0)

    def _tilt(self) -> float:
        """Buvoli and Minion's repartitioning, for a run that is long enough.

        A step amplifies the stiff modes by a little, as the square of its Courant number.
        Damping them in the weights by tan ρ |Im L|, and undoing that in G, cures it.
        """
        problem = self.system.problem
        turns = np.abs(self.system.symbol(self.state, problem.t1)) * problem.step
        k = self.system.k[turns < _STIFF].max(initial=0.0)
        courant = self.state["swing"] * k * problem.step
        growth = (problem.t1 - problem.t0) / problem.step * courant**2
        return math.tan(_TILT) * (growth > self.method.long_run)

    def _workspace(self, dealias: bool) -> Work:
        system, method, state = self.system, self.method, self.state
        modes, degree = len(system.k), 3 if np.any(system.equation.flux(self._times())[1]) else 2
        # No mode of a product aliases onto one of u on more than (degree + 1) (modes − 1) nodes.
        half = method.size((degree + 1) * (modes - 1) // 2 + 1 if dealias else modes)
        used = min(-(-modes // 8) * 8, half)  # whole vectors
        rows = self.grain * method.rows
        varying = rows * system.varies
        roots, plan, order = method.transform(half)
        angle = np.pi / half * np.arange(half)
        twiddles = padded_rows(2, half, 0)
        twiddles[:, :half] = -np.sin(angle), np.cos(angle)
        sponge = np.zeros(0, complex)
        if system.ends:
            sponge = (-self.peak / (4 * half) * system.ends.sponge(2 * half)).view(complex)[order]
        rate = Rate(
            modes=used,
            slope=float(-system.k[1] / (4 * half)),
            stage=method.spectra(1, half + 1)[0],
            twiddles=twiddles,
            roots=roots,
            plan=plan,
            packed=method.packed(half + 1),
            absorbed=method.packed(len(sponge) + 1),
            sponge=sponge,
            flux=method.spectra(varying or 1, 2),
            source=method.spectra(rows if system.force_varies else int(system.forced), used),
            gain=method.spectra(varying or int(self.tilt > 0), used),
            turn=method.spectra(varying, used),
        )
        v, rates = padded_rows(2, used + 1, 0), method.spectra(max(method.rows, 2), used)
        adopt(state, "modes", v[:, : len(system.wavenumbers)])
        if method.sweeps > 1:
            adopt(state, "rates", rates[0])
        tolerance = method.tolerance**2 / 2 * len(method.nodes)
        limits = Limits(float(state["limit"]), system.steepness(state), np.zeros(1, np.int64))
        weights = method.weight_arrays(used)
        return Work(v, rate, limits, self._between(used), rates, *weights, float(tolerance))

    def _between(self, modes: int) -> Between:
        """The system gives its arrays no memory unless a frame falls inside a step."""
        size, batch = len(self.method.powers), max(_BATCH // self.system.nodes, 1)
        return Between(
            np.zeros(3, np.int64),
            np.zeros(batch),
            split_spectra(batch, modes + 1),
            split_spectra(1, modes)[0],
            np.zeros(self.method.powers.shape),
            split_spectra(1, modes)[0],
            aligned_zeros(modes),
            split_spectra(1, modes)[0],
            np.zeros(2, np.int64),
            split_spectra(size, modes),
            split_spectra(17 + 2 * size, modes),
            split_spectra(2 + size * (self.method.rows == 1), modes),
        )

    def _times(self) -> Array:
        return np.linspace(self.system.problem.t0, self.system.problem.t1, 5)

    def advance(self, burst: Burst, places: Array = _NONE) -> int:
        """Returns how many of the steps were good. The verdict says what ended them.

        `frames` then has those at the places, which may begin within the step before the burst.
        """
        t0, dt, first, count = burst
        state, between, done = self.state, self.work.between, 0
        between.places[: len(places)], between.marks[[NEXT, WANTED]] = places, (0, len(places))
        if count:
            state["modes"][:, len(self.system.k) :] = 0
        elif len(places):
            self.kernels.call("advance", t0, dt, first, 0)
        while done < count:
            self._prepare(t0, dt, step := first + done)
            wanted = min(count - done, self.grain - step % self.grain)
            taken = self.kernels.call("advance", t0, dt, step, wanted)
            done += taken
            state["elapsed"] = t0 - self.system.problem.t0 + (first + done) * dt
            if len(self._fades):
                state["fade"] = float(self._fades[first + done - between.marks[TABLED]])
            if taken < wanted:
                break
        return done

    def frames(self, t0: float, dt: float) -> tuple[Array, Array]:
        """The places that the last `advance` reached, and the modes there."""
        between, live = self.work.between, len(self.system.k)
        places, pairs = (part[: between.marks[NEXT]] for part in (between.places, between.frames))
        modes = np.empty((len(places), len(self.system.wavenumbers)), complex)
        modes.real, modes.imag = pairs[:, 0, : modes.shape[1]], pairs[:, 1, : modes.shape[1]]
        if self.system.varies and (inside := places % 1 > 0).any():
            steps, shares = np.divmod(places[inside], 1)
            departure, basis = self._departure(t0, dt, steps[:, None])
            angle = (basis.integrals(tuple(shares))[:, None] @ departure.imag)[:, 0]
            modes[inside, :live] *= np.exp(1j * dt * angle)
        return places.copy(), modes

    def _clock(self, t0: float, dt: float, steps: Any) -> Array:
        """Times as a column, kept within the run, beyond which a coefficient need not exist."""
        return np.minimum(t0 + np.asarray(steps, float) * dt, self.system.problem.t1)[..., None]

    def _prepare(self, t0: float, dt: float, step: int) -> None:
        """See that the weights and the tables are those of a step."""
        system, method = self.system, self.method
        epoch = step - step % method.epoch if system.varies else 0
        remaining = (min(system.problem.t1, system.equation.next_corner(t0)) - t0) / dt
        if self._weighted_for != (t0, dt, epoch):
            self._weighted_for = t0, dt, epoch
            end = min(epoch + method.epoch, remaining)
            steps = np.linspace(epoch, end, 7)[1:-1] if system.varies else 0
            symbol = np.atleast_2d(system.symbol(self.state, self._clock(t0, dt, steps)))
            turning = symbol.imag.mean(axis=0)
            self.frozen = symbol.real.min(axis=0) - self.tilt * abs(turning) + 1j * turning
            for part in chunks(len(system.k)):
                method.set_weights(self.work.weights, part, dt * self.frozen[part], dt)
            self._set_between(dt)
        changing = system.varies or system.force_varies
        key = (t0, dt, step // self.grain) if changing else ()
        if self._tabled_for != key:
            self._tabled_for, self.work.between.marks[TABLED] = key, step
            count = self.grain - step % self.grain if changing else 1
            last = round(remaining)
            self._tabulate(t0, dt, step + np.arange(max(min(count, last - step), 1))[:, None])

    def _set_between(self, dt: float) -> None:
        between, z = self.work.between, dt * self.frozen
        small = np.abs(z) < 0.65 * len(between.g)
        inverse = np.divide(1, z, out=np.zeros_like(z), where=~small)
        between.powers[...], between.small[: len(z)] = dt * self.method.powers, small
        between.z[:, : len(z)], between.inverse[:, : len(z)] = (
            (z.real, z.imag),
            (inverse.real, inverse.imag),
        )
        near = min(np.flatnonzero(small).max(initial=0) // 8 * 8 + 8, self.work.rate.modes)
        between.near[:] = near, min(int(8 * np.abs(z).max()).bit_length(), 62)

    def _departure(self, t0: float, dt: float, steps: Array) -> tuple[Array, Any]:
        """L less the frozen one at the Gauss nodes of these steps, and their polynomials."""
        nodes = gauss(self.method.gauss_nodes)[0]
        symbol = self.system.symbol(self.state, self._clock(t0, dt, steps + nodes))
        return symbol - self.frozen, lagrange(tuple(nodes))

    def _tabulate(self, t0: float, dt: float, steps: Array) -> None:
        system, method, rate, state = self.system, self.method, self.work.rate, self.state
        nodes = np.array(method.nodes)
        t = self._clock(t0, dt, steps + method.inside(nodes))
        flux = np.concatenate([part + 0 * t for part in system.flux(state, t)], axis=-1)
        method.fill(rate.flux, flux * (1 + 1j))
        fade = np.zeros((len(steps), len(nodes), 1)) + dt * self.frozen[0].real * nodes[:, None]
        if system.varies:
            departure, basis = self._departure(t0, dt, steps)
            integrals = dt * basis.integrals(method.nodes)
            tangent = np.tan(integrals / 2 @ departure.imag.copy())  # far quicker than sin and cos
            share = 2 / (1 + tangent * tangent)
            method.fill(rate.turn, share - 1, share * tangent)
            method.fill(rate.gain, basis(nodes) @ departure.real.copy())
            fade += integrals @ departure[..., :1].real
        elif self.tilt:
            method.fill(rate.gain, self.tilt * abs(self.frozen.imag) + 0 * t)
        if system.forced:
            source = system.forcing(t)
            if self.upkeep and system.has_levels:
                before = np.cumsum([state["fade"], *fade[:, -1, 0]])
                self._fades = before if system.force_varies else self._fades
                source = source + self.upkeep(t, np.exp(before[:-1, None, None] + fade))
            method.fill(rate.source, source + 0 * t)
