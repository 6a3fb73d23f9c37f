"""The vertical modes of long internal waves, and their coefficients. See docs/internal-waves.md.

With z upwards, a rigid lid and the Boussinesq approximation, a mode φ and its correction T obey

    c² φ″ + N² φ = 0                            φ = 0 at both ends, and φ = 1 at its extremum z*
    c² T″ + N² T = (3c² φ′²/2 − α c φ′)′        T = 0 at both ends and at z*

The water is taken as a stack of even layers. Then N² is a sum of spikes g′ at their boundaries,
φ and T are straight in each layer, and both problems are tridiagonal. A continuous profile is cut
into ever thinner layers, and the results are extrapolated.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import eigvalsh_tridiagonal
from scipy.linalg.lapack import dgtsv

from kdvrun.equations.channel.stratification import Stratification
from kdvrun.options import Array

_FIRST_LAYERS, _MOST_LAYERS = 48, 20_000  # the first are for each lobe of the mode
_UNSTRATIFIED = 1e-10  # of the density: water whose top and bottom differ by less has no modes
_NEGLIGIBLE_JUMP = 1e-9  # of all the jumps in density: a smaller one may be rounding
_EIGENVALUE_TOLERANCE = 1e-9  # relative; each inverse iteration then gains as many digits
_SAME_HEIGHT = 1e-3  # of two lobes that differ by less, the upper is taken
_AROUND_PEAK = np.arange(-2, 3)  # the boundaries through which a polynomial finds z*
_FIT = np.linalg.inv(polynomial.polyvander(_AROUND_PEAK, len(_AROUND_PEAK) - 1))
_NEWTON_STEPS = 3
_RAYLEIGH_STEPS, _NEAR_GUESS = 2, 0.03  # each step cubes the error, so two take that to rounding


class NoSuchMode(Exception):
    """The water above a bed has fewer modes than were asked for."""

    def __init__(self, bed: float, modes: int) -> None:
        self.bed, self.modes = bed, modes


class Coefficients(NamedTuple):
    """Those of η_t + (c + α η + α₁ η²) η_x + β η_xxx = 0, for the displacement η at z*."""

    speed: float
    """c."""
    nonlinearity: float
    """α."""
    cubic: float
    """α₁."""
    dispersion: float
    """β."""
    shear: float
    """I = ∫φ′² dz."""
    peak_depth: float
    """−z*."""

    def scales(self, bed: float) -> Array:
        """The size beside which an error in each is judged.

        α and α₁ may pass through 0, so theirs are those at which their terms would equal c, for a
        wave that reaches from z* to the nearer of the surface and the bed.
        """
        c, room = self.speed, min(self.peak_depth, bed - self.peak_depth)
        return np.maximum(np.abs(self), [0, c / room, c / room**2, 0, 0, math.inf])


class Mode(NamedTuple):
    """One mode of the water above a bed."""

    coefficients: Coefficients
    depths: Array
    shape: Array
    """φ at those depths."""
    lobe: int
    """Which of φ's lobes holds z*, from 0 at the top."""
    error: float = 0.0
    """The estimated relative error of the coefficients."""


@dataclass(frozen=True)
class ModeProblem:
    """Finds one mode of a stratification, above a bed at any depth."""

    stratification: Stratification
    buoyancy: float
    """g/ρ₀, which turns a jump in density into g′."""
    number: int
    """Of the mode, from 1."""
    lobe: int | None = None
    """The lobe in which φ is 1; None for the largest."""

    def solve(self, bed: float, neighbour: Mode | None = None) -> Mode:
        """The mode above a bed at that depth. Raises `NoSuchMode`.

        That above a `neighbour` bed saves work: it shows the shape, and how many layers will do.
        """
        if self.stratification.interfaces.size:
            return self._in_layers(bed, count=0)  # it has layers of its own, and ignores the count
        if neighbour is None:
            mode = self._first_layers(bed)
        else:
            stretched = neighbour._replace(depths=neighbour.depths * (bed / neighbour.depths[-1]))
            # The error is first known after two doublings, which end at the neighbour's count.
            mode = self._in_layers(bed, (len(neighbour.depths) - 1) // 4, stretched)
        count, last = len(mode.depths) - 1, None
        while True:
            count *= 2
            coarse, mode = mode, self._in_layers(bed, count, mode)
            # Richardson's extrapolation, since the error goes as the layers' thickness squared.
            found = (4 * np.array(mode.coefficients) - coarse.coefficients) / 3
            if last is not None:
                error = float((np.abs(found - last) / mode.coefficients.scales(bed)).max())
                if error < self.stratification.tolerance or 2 * count > _MOST_LAYERS:
                    best = found + (found - last) / 15  # and the next error as its fourth power
                    return mode._replace(coefficients=Coefficients(*best.tolist()), error=error)
            last = found

    def _first_layers(self, bed: float) -> Mode:
        """The mode on the fewest layers that have it. A thin pycnocline may need many."""
        count = _FIRST_LAYERS * self.number
        while True:
            try:
                return self._in_layers(bed, count)
            except NoSuchMode:
                count *= 2
                if count > _MOST_LAYERS:
                    raise

    def _in_layers(self, bed: float, count: int, coarse: Mode | None = None) -> Mode:
        """The mode on so many layers. A `coarse` one is a start, if it is near enough."""
        depths, densities = self.stratification.layers(bed, count)
        if densities[-1] - densities[0] <= _UNSTRATIFIED * densities[0]:
            raise NoSuchMode(bed, 0)
        jumps = self.buoyancy * np.maximum(densities[1:] - densities[:-1], 0)
        stack = _Stack(depths[1:] - depths[:-1], jumps)
        shape = None
        if coarse is not None:
            shape = stack.shape_near(np.interp(depths, coarse.depths, coarse.shape))
        if shape is None:
            shape = stack.shape(_eigenvalue(depths, jumps, self.number))
        lobe, node = _peak_node(shape, coarse.lobe if coarse else self.lobe)
        is_continuous = not self.stratification.interfaces.size
        peak = _Peak.near(shape, node) if is_continuous else _Peak(node, np.ones(1), 0.0)
        shape /= peak.value_of(shape)
        peak_depth = depths[node] + peak.offset * stack.thickness[node]
        return Mode(stack.coefficients(shape, peak, peak_depth), depths, shape, lobe)


def _eigenvalue(depths: Array, jumps: Array, number: int) -> float:
    """1/c² for the mode of that number, by bisection. Raises `NoSuchMode`."""
    is_jump = jumps > _NEGLIGIBLE_JUMP * jumps.sum()
    depths, jumps = depths[np.concatenate([[True], is_jump, [True]])], jumps[is_jump]
    if len(jumps) < number:
        raise NoSuchMode(float(depths[-1]), len(jumps))
    stiffness, root = 1 / np.diff(depths), np.sqrt(jumps)
    diagonal = (stiffness[:-1] + stiffness[1:]) / jumps
    if len(jumps) == 1:
        return float(diagonal[0])
    least = 4 / (jumps.sum() * depths[-1])  # as if all the jumps lay at mid-depth
    [eigenvalue] = eigvalsh_tridiagonal(
        diagonal,
        -stiffness[1:-1] / (root[:-1] * root[1:]),
        select="i",
        select_range=(number - 1, number - 1),
        check_finite=False,
        tol=_EIGENVALUE_TOLERANCE * least,
    )
    return float(eigenvalue)


def _peak_node(shape: Array, lobe: int | None) -> tuple[int, int]:
    """The lobe of a mode, which is by default its largest, and the boundary where that peaks."""
    is_up, size = shape[1:-1] > 0, np.abs(shape[1:-1])
    lobes = np.concatenate([[0], np.cumsum(is_up[1:] != is_up[:-1])])
    if lobe is None:
        lobe = int(lobes[(size >= (1 - _SAME_HEIGHT) * size.max()).argmax()])
    return lobe, 1 + int(np.where(lobes == lobe, size, -1).argmax())


class _Peak(NamedTuple):
    """The place z*, which lies so many layers below the boundary `node`."""

    node: int
    weights: Array
    """On the boundaries around that one, to interpolate to z*."""
    offset: float

    @classmethod
    def near(cls, shape: Array, node: int) -> "_Peak":
        """The extremum of a smooth mode, from the polynomial through five boundaries."""
        node = min(max(node, _AROUND_PEAK[-1]), len(shape) - 1 - _AROUND_PEAK[-1])
        _, a1, a2, a3, a4 = (_FIT @ shape[node + _AROUND_PEAK]).tolist()
        s = 0.0
        for _ in range(_NEWTON_STEPS):
            slope = a1 + s * (2 * a2 + s * (3 * a3 + s * 4 * a4))
            bend = 2 * a2 + s * (6 * a3 + s * 12 * a4)
            s = min(max(s - slope / bend, -1.0), 1.0) if bend else s
        return cls(node, s ** np.arange(len(_AROUND_PEAK)) @ _FIT, s)

    def value_of(self, values: Array) -> float:
        reach = len(self.weights) // 2
        return float(self.weights @ values[self.node - reach : self.node + reach + 1])


class _Stack(NamedTuple):
    """Layers from the top down, with the jump g′ at each boundary between two of them."""

    thickness: Array
    jumps: Array

    def _solve(self, eigenvalue: float, right: Array, pinned: int | None = None) -> Array:
        """The y at all boundaries for which −y″ − N² y/c² is `right`, with y = 0 at both ends.

        At a `pinned` boundary y is 0 too, in place of the equation there.
        """
        stiffness = 1 / self.thickness
        diagonal = stiffness[:-1] + stiffness[1:] - eigenvalue * self.jumps
        beside = -stiffness[1:-1]
        if pinned is not None:
            row = pinned - 1
            beside[max(row - 1, 0) : row + 1] = 0
            diagonal[row], right[row] = 1, 0
        y = np.zeros(len(self.thickness) + 1)
        *_factors, solution, _status = dgtsv(beside, diagonal, beside, right)
        y[1:-1] = solution
        return y

    def shape(self, eigenvalue: float) -> Array:
        """The mode with that 1/c², by inverse iteration from a start that has every mode in it."""
        near = eigenvalue * (1 - _EIGENVALUE_TOLERANCE)  # or the matrix could be exactly singular
        guess = self._solve(near, self.jumps * np.exp(np.cumsum(self.jumps) / self.jumps.sum()))
        return self._solve(near, self.jumps * guess[1:-1] / np.abs(guess).max())

    def shape_near(self, guess: Array) -> Array | None:
        """The mode near a guess, by Rayleigh's iteration. None if the guess was not near one."""
        shape = guess
        for _ in range(_RAYLEIGH_STEPS):
            weighted = self.jumps * shape[1:-1]
            eigenvalue = self._slopes(shape) ** 2 @ self.thickness / (weighted @ shape[1:-1])
            shape = self._solve(eigenvalue * (1 - _EIGENVALUE_TOLERANCE), weighted)
        shape *= (guess @ guess) / (guess @ shape)
        return shape if np.abs(shape - guess).max() < _NEAR_GUESS else None

    def _slopes(self, y: Array) -> Array:
        """dy/dz in each layer. The boundaries go downwards, and z upwards."""
        return (y[:-1] - y[1:]) / self.thickness

    def coefficients(self, phi: Array, peak: _Peak, peak_depth: float) -> Coefficients:
        """The integrals over the depth, for a mode that is 1 at its peak."""
        h, slope = self.thickness, self._slopes(phi)
        squared = slope * slope
        shear = float(squared @ h)  # I
        c = math.sqrt(self.jumps @ phi[1:-1] ** 2 / shear)  # Rayleigh's quotient
        alpha = 1.5 * c * float(squared * slope @ h) / shear
        upper, lower = phi[:-1], phi[1:]
        beta = c / 2 * float((upper * (upper + lower) + lower * lower) @ h) / 3 / shear

        driving = 1.5 * squared - alpha / c * slope
        correction = self._solve(1 / c**2, np.diff(driving), pinned=peak.node)
        t_slope = self._slopes(correction - peak.value_of(correction) * phi)
        integrand = (3 * c**2 * (3 * t_slope - 2 * squared) - alpha**2) * squared
        integrand += alpha * c * (5 * squared - 4 * t_slope) * slope
        cubic = float(integrand @ h) / (2 * c * shear)
        return Coefficients(c, alpha, cubic, beta, shear, float(peak_depth))
