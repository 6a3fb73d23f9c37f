"""Solves one implicit step to round-off: by sweeps if it is short, and otherwise by Newton.

The equations are v = u + δ(v), with u the values before the step and v those after it. A sweep is
one fixed-point iteration, v ← u + δ(v). The Jacobian δ′ is a cyclic band.

A kernel is not given another as an argument, so each part of the solver is made by a function that
builds δ into it.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from kdvrun.options import Array
from kdvrun.schemes.kernels import banded
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.kernels.vectors import copy, copy_inner, wrap_ghosts
from kdvrun.schemes.kernels.workspace import AUTOMATIC, HISTORY, NEWTON, Factors, Solver

Increment: TypeAlias = Callable[[Any, Array, Array], None]
"""`increment(system, v, change)` puts δ(v) in `change`."""

HalfWidth: TypeAlias = Callable[[Any], int]
"""`half_width(system)` is how many nodes to each side the stencil of δ reaches."""

_ROUND_OFF = 2.0**-53

_STIFFEST_FOR_SWEEPS = 0.6  # the contraction above which Newton is cheaper
_SWEEP_NOISE = 4.0  # in round-offs: rounding alone can keep a sweep moving v by so much

_SLOW_RATE = 0.3  # if Newton's steps shrink by less than this factor, the iteration has stalled
_NEWTON_NOISE = 100  # in amplified round-offs: a stall at smaller steps is put down to rounding
_FACTORISATION_COST = 5  # in iterations

# The difference quotients of the Jacobian perturb v by this share of its RMS, which is near the
# square root of round-off. The floor serves where v is zero.
_PERTURBATION = 1e-7
_LEAST_PERTURBATION = 1e-100

# A solve that needs more than these is given up.
_MAX_SWEEPS = 200
_MAX_ITERATIONS = 60
_MAX_FACTORISATIONS = 12

# Row k has the weights of polynomial extrapolation from k past values, the latest first.
_EXTRAPOLATION = (
    (0.0, 0.0, 0.0, 0.0),
    (1.0, 0.0, 0.0, 0.0),
    (2.0, -1.0, 0.0, 0.0),
    (3.0, -3.0, 1.0, 0.0),
    (4.0, -6.0, 4.0, -1.0),
)


@formula
def predict(u: Array, history: Array, step: int, v: Array, pad: int) -> float:
    """Guess v from the changes of the steps before `step`, and return the guess's 2-norm.

    The change of step s is in row s % HISTORY of `history`.
    """
    c0, c1, c2, c3 = _EXTRAPOLATION[min(step, HISTORY)]
    d0 = history[(step + 3) % HISTORY]  # the latest
    d1 = history[(step + 2) % HISTORY]
    d2 = history[(step + 1) % HISTORY]
    d3 = history[step % HISTORY]
    squares = 0.0
    for j in range(pad, len(u) - pad):
        guess = u[j] + (c0 * d0[j] + c1 * d1[j] + c2 * d2[j] + c3 * d3[j])
        v[j] = guess
        squares = accumulate(squares, guess * guess)
    return math.sqrt(squares)


@formula
def has_factors(factors: Factors) -> bool:
    """Whether Newton's method has left factors that it can use again."""
    return factors.fewest_iterations[0] != 0


@formula
def drop_factors(factors: Factors) -> None:
    """Make Newton's method factorise anew when it next runs."""
    factors.fewest_iterations[0] = 0


@formula
def _count_iterations(factors: Factors, iterations: int, factorised: bool) -> None:
    """Record what a solve took, to show when the factors have become too old."""
    if factorised:
        factors.fewest_iterations[0] = iterations
        factors.extra_iterations[0] = 0
    else:
        fewest = min(factors.fewest_iterations[0], iterations)
        factors.fewest_iterations[0] = fewest
        factors.extra_iterations[0] += iterations - fewest


@formula
def _wrap_index(i: int, n: int) -> int:
    """i modulo n, for an index that is less than a period out of range."""
    if i < 0:
        return i + n
    if i >= n:
        return i - n
    return i


def _make_sweep(increment: Increment, pad: int) -> Callable[..., float]:
    @formula
    def sweep(system: Any, solver: Solver, u: Array, v: Array, change: Array) -> float:
        """Replace v by u + δ(v), and return the square of the distance that it moved."""
        increment(system, v, change)
        squares = 0.0
        for j in range(pad, len(v) - pad):
            better = u[j] + change[j]
            squares = accumulate(squares, (better - v[j]) * (better - v[j]))
            v[j] = better
        if solver.periodic:
            wrap_ghosts(v, pad)
        return squares

    return sweep


def _make_refactorise(increment: Increment, half_width: HalfWidth, pad: int) -> Callable[..., None]:
    @kernel
    def refactorise(
        system: Any, solver: Solver, factors: Factors, v: Array, change: Array, perturbation: float
    ) -> None:
        """Find I − δ′(v) by difference quotients, given δ(v) in `change`, and factorise it.

        The nodes are cut into blocks at least as long as the stencil, and a node's colour is its
        place in its block. Nodes of one colour share no stencil, so one evaluation of δ gives all
        of their columns.
        """
        n = len(v) - 2 * pad
        w = half_width(system)
        blocks = max(n // (2 * w + 1), 1)
        length = n // blocks
        longer = n % blocks  # the first so many blocks have one node more
        colours = length + 1 if longer > 0 else length

        banded.clear(factors)
        for colour in range(colours):
            members = blocks if colour < length else longer
            copy(v, solver.perturbed)
            for block in range(members):
                column = block * length + min(block, longer) + colour
                solver.perturbed[pad + column] += perturbation
            if solver.periodic:
                wrap_ghosts(solver.perturbed, pad)
            increment(system, solver.perturbed, solver.perturbed_change)

            for block in range(members):
                column = block * length + min(block, longer) + colour
                inverse = 1.0 / (solver.perturbed[pad + column] - v[pad + column])
                for near in range(column - w, column + w + 1):
                    if solver.periodic or 0 <= near < n:
                        row = _wrap_index(near, n)
                        identity = 1.0 if row == column else 0.0
                        slope = (solver.perturbed_change[pad + row] - change[pad + row]) * inverse
                        banded.store(factors, 2 * w, row, column, identity - slope)
        banded.factorise(factors, 2 * w)

    return refactorise


def _make_newton(increment: Increment, half_width: HalfWidth, pad: int) -> Callable[..., bool]:
    refactorise = _make_refactorise(increment, half_width, pad)

    @formula
    def correct(
        system: Any, solver: Solver, factors: Factors, u: Array, v: Array, change: Array
    ) -> float:
        """Take Newton's step from v, given δ(v) in `change`, and return the step's 2-norm."""
        correction = solver.correction
        for j in range(pad, len(v) - pad):
            correction[j] = change[j] - (v[j] - u[j])
        banded.substitute(factors, 2 * half_width(system), correction[pad:])
        squares = 0.0
        for j in range(pad, len(v) - pad):
            change[j] = (v[j] - u[j]) + correction[j]
            v[j] += correction[j]
            squares = accumulate(squares, correction[j] * correction[j])
        if solver.periodic:
            wrap_ghosts(v, pad)
        return math.sqrt(squares)

    @kernel
    def newton(
        system: Any,
        solver: Solver,
        factors: Factors,
        u: Array,
        v: Array,
        change: Array,
        norm: float,
        stiffness: float,
    ) -> bool:
        """Improve v by Newton's method, and return whether that converged.

        The factors of earlier steps are kept until new ones would have been cheaper.
        """
        n = len(v) - 2 * pad
        tolerance = _ROUND_OFF * norm
        amplification = math.sqrt(1 + stiffness)  # stiffer equations have more rounding error
        perturbation = _PERTURBATION * amplification * norm / math.sqrt(n) + _LEAST_PERTURBATION
        stale = not has_factors(factors) or factors.extra_iterations[0] > _FACTORISATION_COST
        factorisations = 0
        last_moved = 0.0  # 0 until a step has been taken with the present factors

        for iteration in range(1, _MAX_ITERATIONS + 1):
            increment(system, v, change)
            if stale:
                if factorisations == _MAX_FACTORISATIONS:
                    break
                refactorise(system, solver, factors, v, change, perturbation)
                factorisations += 1
                last_moved = 0.0
                stale = False

            moved = correct(system, solver, factors, u, v, change)
            if not moved < math.inf:
                break

            converged = moved <= tolerance
            if last_moved > 0:
                rate = moved / last_moved
                stale = rate > _SLOW_RATE
                if stale:  # either the residual's own rounding has been reached, or bad factors
                    converged = moved <= _NEWTON_NOISE * amplification * tolerance
                else:  # the steps still to come add up to moved · rate/(1 − rate)
                    converged = moved * rate <= (1 - rate) * tolerance
            if converged:
                _count_iterations(factors, iteration, factorisations > 0)
                return True
            last_moved = moved

        drop_factors(factors)
        return False

    return newton


def implicit_solver(increment: Increment, half_width: HalfWidth, pad: int) -> Callable[..., bool]:
    """Make the kernel that solves v = u + δ(v). Every vector has `pad` ghosts a side."""
    sweep = _make_sweep(increment, pad)
    newton = _make_newton(increment, half_width, pad)

    @formula
    def solve(
        system: Any,
        solver: Solver,
        factors: Factors,
        u: Array,
        v: Array,
        change: Array,
        norm: float,
        stiffness: float,
    ) -> bool:
        """Turn the guess v, of 2-norm `norm`, into the solution. Return False if that fails.

        `change` gets v − u, with the digits that v rounds away, which makes the next guess better.
        `stiffness` bounds the norm of δ′, and so the factor by which a sweep shrinks the error.
        """
        if solver.periodic:
            wrap_ghosts(v, pad)
        too_stiff = solver.method == AUTOMATIC and stiffness > _STIFFEST_FOR_SWEEPS
        if solver.method == NEWTON or too_stiff:
            if newton(system, solver, factors, u, v, change, norm, stiffness):
                return True
        else:
            # A sweep that moves v by d leaves an error of at most d · stiffness/(1 − stiffness).
            tolerance = _ROUND_OFF * norm * max((1 - stiffness) / stiffness, _SWEEP_NOISE)
            for _ in range(_MAX_SWEEPS):
                if sweep(system, solver, u, v, change) <= tolerance * tolerance:
                    return True
            if solver.method != AUTOMATIC:
                return False

        # The guess may have been at fault, so start Newton's method from u.
        copy_inner(u, v, pad)
        if solver.periodic:
            wrap_ghosts(v, pad)
        return newton(system, solver, factors, u, v, change, norm, stiffness)

    return solve
