"""Puts the equation's terms into a controlled run's workspace."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kdvrun.equations.timeline import landing_inset
from kdvrun.options import Array
from kdvrun.schemes.spectral.allocation import RateForm, packed_gain, set_sponge
from kdvrun.schemes.spectral.controlled.allocation import METHOD, Layout
from kdvrun.schemes.spectral.controlled.box import Box, OpenBox
from kdvrun.schemes.spectral.controlled.workspace import Work

_SHARES = np.array(METHOD.nodes)
_INTEGRALS = METHOD.basis.integrals(METHOD.nodes)
_FEWEST_STEPS = 8  # of a run, so that two runs are compared at several times
_ABSORPTION = 3.0  # the largest σ Δt, at which the sweeps still settle quickly


class Terms:
    """The symbol, flux, force, loss and sponge of a box, for a run at a tolerance."""

    def __init__(self, box: Box, tolerance: float, dealias: bool) -> None:
        self._box, self._tolerance = box, tolerance
        equation = box.equation
        self._forcing = box.forcing(tolerance)
        self._has_background = box.ends is not None and bool((box.ends.levels != box.level).any())
        self._background: Callable[[Array, Array], Array] | None = None
        self._wavenumbers = np.zeros(0)
        self._inset = landing_inset(box.problem.t0, box.problem.t1)
        forced = self._forcing is not None or self._has_background
        self._loss = box.loss(tolerance)
        form = RateForm.of(equation, absorbs=box.ends is not None)
        self.layout = Layout(form, dealias, equation.varies, forced, self._loss is not None)
        levels_decay = self._has_background and "momentum" not in equation.invariants_kept
        self.vary = "time" not in equation.symmetries or levels_decay
        """Whether each step needs its own."""
        self.unseen = self._forcing.unseen if self._forcing else 0.0
        """The error that sampling the forcing and the damping may have made."""
        if self._loss:
            self.unseen += box.scales.size * self._loss.unseen

    def load(self, work: Work) -> None:
        """Give a workspace all that is the same at each step."""
        box, modes, start = self._box, work.rate.modes, self._box.problem.t0
        work.aim.longest[0], work.aim.force_beyond[0] = box.span / _FEWEST_STEPS, 0.0
        work.aim.mean_loss[0] = 0.0
        if isinstance(box, OpenBox):
            self._load_open_ends(work, box)
        else:
            work.rate.sponge[:] = 0
        if self.layout.form.has_inertia:
            work.rate.compliance[:] = 1 / box.equation.inertia(box.wavenumbers(modes))
        if self._loss and not self.vary:
            self._set_loss(work, np.array([start]))
        if self.layout.symbol_varies:
            self._wavenumbers = box.wavenumbers(modes)
        else:
            work.frozen[:, :modes] = box.steady_symbol(modes)
            self._set_flux(work, start)
        if self.layout.forced and not self.vary:
            self._set_source(work, np.array([start]), decay=np.ones(1))

    def _load_open_ends(self, work: Work, box: OpenBox) -> None:
        modes = work.rate.modes
        peak = box.sponge_peak(modes, e_folds=math.log(max(box.scales.range / self._tolerance, 1)))
        set_sponge(work.rate, METHOD, box.ends, peak)
        work.aim.longest[0] = min(work.aim.longest[0], _ABSORPTION / peak)
        if self._has_background:
            ends = replace(box.ends, nodes=2 * modes)
            self._background = ends.background_force(box.shifted, peak)

    def load_step(self, work: Work) -> None:
        """Tabulate the terms that vary, at the nodes of the step that is planned."""
        step = work.status.step[0]
        begin = self._box.problem.t0 + work.status.time[0]
        t = begin + step * _SHARES
        # A step may begin or end on a jump, and must read the terms on its own side.
        inset = min(self._inset, step / 2)
        t[0], t[-1] = begin + inset, begin + step - inset
        if self.layout.symbol_varies:
            symbol = self._box.shifted.symbol(self._wavenumbers, t[:, None])
            work.symbol[:, 0], work.symbol[:, 1] = symbol.real.T, symbol.imag.T
            self._set_flux(work, t)
        if self.layout.forced:
            self._set_source(work, t, self._decay(work))
        if self._loss:
            self._set_loss(work, t)

    def _decay(self, work: Work) -> Array:
        """What damping has left of the far levels at each node. It is exp ∫ Re L at k = 0."""
        if self.layout.symbol_varies:
            within_step = _INTEGRALS @ work.symbol[0, 0]
        else:
            within_step = _SHARES * work.frozen[0, 0]
        return np.exp(work.status.log_decay[0] + work.status.step[0] * within_step)

    def _set_flux(self, work: Work, t: Any) -> None:
        flux, first_wavenumber = work.rate.flux[0], work.aim.first_wavenumber[0]
        for index, coefficient in enumerate(self._box.shifted.flux(t)):
            flux[index] = first_wavenumber * coefficient

    def _set_loss(self, work: Work, t: Array) -> None:
        """Tabulate γ from its modes, so that no narrow feature of it can lie between the nodes."""
        assert self._loss is not None
        half = len(work.rate.sponge)
        modes, _ = self._loss.at(t, half)
        gamma = np.fft.irfft(modes, 2 * half, norm="forward")
        work.aim.mean_loss[0] = np.abs(gamma).mean()
        packed = packed_gain(METHOD, -gamma)
        loss = work.rate.loss[0]
        loss[:, 0], loss[:, 1] = packed.real.T, packed.imag.T

    def _set_source(self, work: Work, t: Array, decay: Array) -> None:
        """Tabulate the equation's own force, plus the one that keeps up the far levels."""
        force: Any = 0.0
        if self._forcing:
            force, work.aim.force_beyond[0] = self._forcing.at(t, work.rate.modes)
        if self._background:
            force = force + self._background(t[:, None], decay[:, None])
        source = work.rate.source[0]
        source[:, 0], source[:, 1] = force.real.T, force.imag.T
