"""The weights and the tables of a workspace, kept up to date as a run goes on.

Where L varies, the weights are those of a frozen L, renewed now and then. What that leaves out is
integrated exactly if it is imaginary, by a rotation of each mode, and joins G if it is real.
"""

from typing import Any

import numpy as np

from kdvrun.equations.timeline import landing_inset
from kdvrun.options import Array
from kdvrun.schemes.bursts import State
from kdvrun.schemes.spectral.allocation import block_steps, packed_gain, sponge_peak
from kdvrun.schemes.spectral.buffers import scratch
from kdvrun.schemes.spectral.methods import Method
from kdvrun.schemes.spectral.sizes import round_up
from kdvrun.schemes.spectral.system import System
from kdvrun.schemes.spectral.weights import LANES, SERIES_PER_COEFFICIENT, chunks, gauss, lagrange
from kdvrun.schemes.spectral.workspace import Work

_FREEZING_SAMPLES = 5  # times, inside the steps that a frozen L serves, at which L is sampled
# A formula's intermediate arrays cannot be given buffers. So the force is tabulated in pieces of
# this many entries, which are small enough for the C library to keep their memory (see `buffers`).
_FORCE_PIECE = 1 << 13
_MOST_HALVINGS = 62  # so that their power of two fits in an integer


class Tables:
    """Fills the weights and the tables of `work` for one block of steps after another.

    The weights damp each mode by `repartitioning` times |Im L|, and the table of gains undoes that.
    """

    def __init__(
        self, system: System, method: Method, state: State, work: Work, repartitioning: float
    ) -> None:
        self.system = system
        self.method = method
        self.state = state
        self.work = work
        self.repartitioning = repartitioning
        self.block_steps = block_steps(system, method)
        self._equation = system.shifted(state)
        self._inset_nodes = method.inset_nodes()
        self._frozen = np.zeros(0, complex)
        """The L that the weights hold."""
        self._weights_key: tuple[float, ...] | None = None
        self._tables_key: tuple[float, ...] | None = None
        self._log_decays = np.zeros(0)
        """The state's "log_decay" at each step of the block, if the far levels change."""
        self._background_force = None
        if system.ends and system.has_background:
            peak = sponge_peak(system, method)
            self._background_force = system.ends.background_force(self._equation, peak)
        if system.varies:
            self._gauss_nodes = gauss(method.gauss_nodes)[0]
            self._gauss_basis = lagrange(tuple(self._gauss_nodes))
            self._gauss_to_nodes = self._gauss_basis(np.array(method.nodes))

    def prepare(self, t0: float, dt: float, step: int) -> None:
        """See that the weights and the tables serve from `step` to the end of its block."""
        system = self.system
        last = (system.next_landing(t0) - t0) / dt  # the step at which the segment ends
        self._renew_weights(t0, dt, step, last)
        if system.varies or system.force_varies or system.loss_varies:
            self._renew_tables(t0, dt, step, last)

    def _renew_weights(self, t0: float, dt: float, step: int, last: float) -> None:
        """If the step has changed, or L is due to be frozen anew, set all that they decide."""
        system, frozen_steps = self.system, self.method.frozen_steps
        first = step - step % frozen_steps if system.varies else 0
        if self._weights_key == (t0, dt, first):
            return
        self._weights_key = t0, dt, first
        self._freeze(t0, dt, first, min(first + frozen_steps, last))
        for part in chunks(len(self._frozen)):
            self.method.set_weights(self.work.weights, part, dt * self._frozen[part], dt)
        self._set_dense_output(dt)
        if system.equation.local_terms and not system.loss_varies:
            self._set_loss(self._times(t0, dt, np.zeros((1, 1))))
        if not system.varies:
            self._set_steady_tables(t0, dt, step)

    def _renew_tables(self, t0: float, dt: float, step: int, last: float) -> None:
        """If a new block has begun, fill the tables that change in time."""
        block, within_block = divmod(step, self.block_steps)
        if self._tables_key == (t0, dt, block):
            return
        self._tables_key = t0, dt, block
        self.work.table_start[0] = step
        count = max(min(self.block_steps - within_block, round(last) - step), 1)
        steps = step + np.arange(count)[:, None]
        t = self._times(t0, dt, steps + self._inset_nodes)
        real_departure = None
        if self.system.varies:
            self._set_flux(t)
            real_departure, imaginary_departure = self._departures(t0, dt, steps)
            self._set_rotation(dt, imaginary_departure)
            self._set_gain(real_departure)
        if self.system.forced:
            self._set_source(t, dt, real_departure)
        if self.system.loss_varies:
            self._set_loss(t)

    def record_decay(self, step: int) -> None:
        """Note in the state how far the far levels have decayed by `step`, in this block."""
        if len(self._log_decays):
            self.state["log_decay"] = float(self._log_decays[step - self.work.table_start[0]])

    def rotations_at(self, t0: float, dt: float, places: Array) -> Array:
        """e^(iφ) by place and mode, at places inside steps, where L varies."""
        steps, shares = np.divmod(places, 1)
        t = self._times(t0, dt, steps[:, None] + self._gauss_nodes)
        departure = self._equation.symbol(self.system.k, t) - self._frozen
        integrals = self._gauss_basis.integrals(tuple(shares))
        angle = (integrals[:, None] @ departure.imag)[:, 0]
        return np.exp(1j * dt * angle)

    def _times(self, t0: float, dt: float, places: Any) -> Array:
        """The times at some places, with a last axis for the modes.

        They are kept within the run, beyond which a coefficient need not exist, and on this side
        of its jumps.
        """
        problem = self.system.problem
        t = np.minimum(t0 + np.asarray(places, float) * dt, problem.t1)
        if problem.landings:
            inset = landing_inset(problem.t0, problem.t1)
            t = np.clip(t, t0 + inset, self.system.next_landing(t0) - inset)
        return t[..., None]

    def _freeze(self, t0: float, dt: float, first: int, end: float) -> None:
        """Choose the frozen L for some steps: their mean Im L, and their strongest damping."""
        places: Any = 0
        if self.system.varies:
            places = np.linspace(first, end, _FREEZING_SAMPLES + 2)[1:-1]
        symbol = np.atleast_2d(self._equation.symbol(self.system.k, self._times(t0, dt, places)))
        frequency = symbol.imag.mean(axis=0)
        growth = symbol.real.min(axis=0) - self.repartitioning * abs(frequency)
        self._frozen = growth + 1j * frequency

    def _set_dense_output(self, dt: float) -> None:
        """Set what dense output needs to know of the step and the frozen L."""
        dense, modes = self.work.dense, len(self._frozen)
        z = dt * self._frozen
        size = np.abs(z)
        small = size < SERIES_PER_COEFFICIENT * len(dense.g)
        inverse = np.divide(1, z, out=np.zeros_like(z), where=~small)
        dense.powers[...] = dt * self.method.powers
        dense.small[:modes] = small
        dense.z[:, :modes] = z.real, z.imag
        dense.inverse[:, :modes] = inverse.real, inverse.imag
        last_small = np.flatnonzero(small).max(initial=0)
        dense.small_end[0] = min(round_up(last_small + 1, LANES), self.work.rate.modes)
        dense.halvings[0] = min(int(8 * size.max()).bit_length(), _MOST_HALVINGS)

    def _set_steady_tables(self, t0: float, dt: float, step: int) -> None:
        """Where L does not vary, fill the tables that have a single row."""
        t = self._times(t0, dt, step + self._inset_nodes[None])
        self._set_flux(t[:, :1])
        if self.repartitioning:
            gain, _ = self._parts(self.work.rate.gain, 1)
            gain[...] = self.repartitioning * abs(self._frozen.imag)
        if self.system.forced and not self.system.force_varies:
            self._set_source(t, dt, None)

    def _parts(self, table: Array, steps: int) -> tuple[Array, Array]:
        """The real and the imaginary part of a table, as views by step, node and mode."""
        rows = self.method.by_step(table)[:steps, :, :, : len(self.system.k)]
        return rows[:, :, 0], rows[:, :, 1]

    def _set_flux(self, t: Array) -> None:
        table = self.method.by_step(self.work.rate.flux)[: len(t)]
        for index, coefficient in enumerate(self._equation.flux(t)):
            table[:, :, 0, index : index + 1] = table[:, :, 1, index : index + 1] = coefficient

    def _set_loss(self, t: Array) -> None:
        half = len(self.work.rate.sponge)
        packed = packed_gain(self.method, self.system.local_gain(t, 2 * half))
        table = self.method.by_step(self.work.rate.loss)[: len(t), :, :, :half]
        table[:, :, 0], table[:, :, 1] = packed.real, packed.imag

    def _departures(self, t0: float, dt: float, steps: Array) -> tuple[Array, Array]:
        """The real and the imaginary part of L less the frozen L, by step, Gauss node and mode."""
        t = self._times(t0, dt, steps + self._gauss_nodes)
        shape = len(steps), len(self._gauss_nodes), len(self._frozen)
        symbol = self._equation.symbol(self.system.k, t, out=scratch("symbol", shape, complex))
        real, imaginary = scratch("departures", (2, *shape))
        np.subtract(symbol.real, self._frozen.real, out=real)
        np.subtract(symbol.imag, self._frozen.imag, out=imaginary)
        return real, imaginary

    def _integrals(self, dt: float) -> Array:
        """The matrix from values at a step's Gauss nodes to their integrals up to its nodes."""
        return dt * self._gauss_basis.integrals(self.method.nodes)

    def _set_rotation(self, dt: float, departure: Array) -> None:
        """Tabulate e^(iφ), where φ is the integral of the imaginary departure.

        One tangent is far quicker than a sine and a cosine. With s = 2/(1 + tan²(φ/2)),
        cos φ = s − 1 and sin φ = s tan(φ/2).
        """
        cosine, sine = self._parts(self.work.rate.rotation, len(departure))
        tangent, s = scratch("at nodes", (2, *sine.shape))
        np.matmul(self._integrals(dt) / 2, departure, out=tangent)
        np.tan(tangent, out=tangent)
        np.multiply(tangent, tangent, out=s)
        s += 1
        np.divide(2, s, out=s)
        tangent *= s
        sine[...] = tangent
        s -= 1
        cosine[...] = s

    def _set_gain(self, departure: Array) -> None:
        """Tabulate the real departure, interpolated to the nodes."""
        gain, _ = self._parts(self.work.rate.gain, len(departure))
        at_nodes = scratch("at nodes", gain.shape)
        np.matmul(self._gauss_to_nodes, departure, out=at_nodes)
        gain[...] = at_nodes

    def _set_source(self, t: Array, dt: float, real_departure: Array | None) -> None:
        """Tabulate the equation's own force, plus the one that keeps up the far levels."""
        real, imaginary = self._parts(self.work.rate.source, len(t))
        steps, nodes, modes = real.shape
        t = t[:steps, :nodes]  # a steady force has a single row
        if self._background_force:
            decay = self._decay(steps, dt, real_departure)[:, :nodes]
        piece_steps = max(_FORCE_PIECE // (nodes * modes), 1)
        for first in range(0, steps, piece_steps):
            piece = slice(first, first + piece_steps)
            source = self.system.forcing(t[piece])
            if self._background_force:
                source = source + self._background_force(t[piece], decay[piece])
            real[piece] = source.real
            imaginary[piece] = source.imag

    def _decay(self, steps: int, dt: float, real_departure: Array | None) -> Array:
        """What damping has left of the far levels, by step and node. It is exp ∫ Re L at k = 0."""
        nodes = np.array(self.method.nodes)
        within_step = np.tile(dt * self._frozen[0].real * nodes[:, None], (steps, 1, 1))
        if real_departure is not None:
            within_step += self._integrals(dt) @ real_departure[..., :1]
        at_steps = np.cumsum([self.state["log_decay"], *within_step[:, -1, 0]])
        if self.system.force_varies:
            self._log_decays = at_steps
        return np.exp(at_steps[:-1, None, None] + within_step)
