"""Solves one implicit step to round-off: by sweeps if it is small, and otherwise by Newton."""

import math
from collections.abc import Callable
from typing import Any

from kdvrun.options import Array
from kdvrun.schemes.kernels import banded
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.kernels.vectors import copy, copy_inner, wrap_ghosts
from kdvrun.schemes.kernels.workspace import AUTOMATIC, HISTORY, NEWTON, Factors, Solver

_ROUND_OFF = 2.0**-53
_SWEEP_LIMIT = 0.6  # the contraction above which Newton is cheaper
_MAX_SWEEPS = 200
_MAX_ITERATIONS = 60
_MAX_FACTORISATIONS = 12
_FACTORISATION_COST = 5  # in iterations

# Row k extrapolates from k past values, the latest first.
_EXTRAPOLATION = tuple(
    tuple((-1.0) ** age * math.comb(known, age + 1) for age in range(HISTORY))
    for known in range(HISTORY + 1)
)


@formula
def predict(u: Array, history: Array, step: int, v: Array, pad: int) -> float:
    """Guess v from the changes of the steps before `step`, and return the guess's 2-norm."""
    c0, c1, c2, c3 = _EXTRAPOLATION[min(step, HISTORY)]
    d0, d1 = history[(step + 3) % HISTORY], history[(step + 2) % HISTORY]
    d2, d3 = history[(step + 1) % HISTORY], history[step % HISTORY]
    total = 0.0
    for j in range(pad, len(u) - pad):
        guess = u[j] + (c0 * d0[j] + c1 * d1[j] + c2 * d2[j] + c3 * d3[j])
        v[j] = guess
        total = accumulate(total, guess * guess)
    return math.sqrt(total)


def implicit_solver(
    increment: Callable[[Any, Array, Array], None], half_width: Callable[[Any], int], pad: int
) -> Callable[..., bool]:
    """The solver for equations v = u + δ(v), where the Jacobian of δ is a cyclic band.

    `increment(system, v, change)` puts δ(v) in `change`, and `half_width(system)` is the reach of
    its stencil. Every vector has `pad` ghosts a side.
    """

    @formula
    def sweep(system: Any, solver: Solver, u: Array, v: Array, change: Array) -> float:
        """Replace v by u + δ(v), and return the square of the distance that it moved."""
        increment(system, v, change)
        total = 0.0
        for j in range(pad, len(v) - pad):
            better = u[j] + change[j]
            total = accumulate(total, (better - v[j]) * (better - v[j]))
            v[j] = better
        if solver.periodic:
            wrap_ghosts(v, pad)
        return total

    @formula
    def correct(
        system: Any, solver: Solver, factors: Factors, u: Array, v: Array, change: Array
    ) -> float:
        """Take Newton's step from v, given δ(v) in `change`, and return the step's 2-norm."""
        correction, total = solver.correction, 0.0
        for j in range(pad, len(v) - pad):
            correction[j] = change[j] - (v[j] - u[j])
        banded.substitute(factors, 2 * half_width(system), correction[pad:])
        for j in range(pad, len(v) - pad):
            change[j] = (v[j] - u[j]) + correction[j]
            v[j] += correction[j]
            total = accumulate(total, correction[j] * correction[j])
        if solver.periodic:
            wrap_ghosts(v, pad)
        return math.sqrt(total)

    @kernel
    def refactorise(
        system: Any, solver: Solver, factors: Factors, v: Array, change: Array, nudge: float
    ) -> None:
        """Factorise I − δ′(v), nudging at once all nodes whose stencils do not overlap."""
        n, w = len(v) - 2 * pad, half_width(system)
        blocks = max(n // (2 * w + 1), 1)
        size, longer = n // blocks, n % blocks
        banded.clear(factors)
        for colour in range(size + min(longer, 1)):
            members = blocks if colour < size else longer
            copy(v, solver.probe)
            for block in range(members):
                solver.probe[pad + block * size + min(block, longer) + colour] += nudge
            if solver.periodic:
                wrap_ghosts(solver.probe, pad)
            increment(system, solver.probe, solver.probed)
            for block in range(members):
                column = block * size + min(block, longer) + colour
                inverse = 1.0 / (solver.probe[pad + column] - v[pad + column])
                for near in range(column - w, column + w + 1):
                    if solver.periodic or 0 <= near < n:
                        row = near + n if near < 0 else near - n if near >= n else near
                        slope = (solver.probed[pad + row] - change[pad + row]) * inverse
                        banded.store(factors, 2 * w, row, column, (row == column) - slope)
        banded.factorise(factors, 2 * w)

    @kernel
    def newton(
        system: Any,
        solver: Solver,
        factors: Factors,
        u: Array,
        v: Array,
        change: Array,
        size: float,
        stiffness: float,
    ) -> bool:
        """Newton's iteration, keeping old factors until new ones would have been cheaper."""
        n, wear = len(v) - 2 * pad, factors.wear
        tolerance, amplification = _ROUND_OFF * size, math.sqrt(1 + stiffness)
        nudge = 1e-7 * amplification * size / math.sqrt(n) + 1e-100
        stale = wear[0] == 0 or wear[1] > _FACTORISATION_COST
        factorisations, previous = 0, 0.0
        for iteration in range(1, _MAX_ITERATIONS + 1):
            increment(system, v, change)
            if stale:
                if factorisations == _MAX_FACTORISATIONS:
                    break
                refactorise(system, solver, factors, v, change, nudge)
                factorisations, previous, stale = factorisations + 1, 0.0, False
            moved = correct(system, solver, factors, u, v, change)
            if not moved < math.inf:
                break
            converged = moved <= tolerance
            if previous > 0:
                rate = moved / previous
                stale = rate > 0.3
                if stale:  # either the residual's own rounding has been reached, or bad factors
                    converged = moved <= 100 * amplification * tolerance
                else:
                    converged = moved * rate <= (1 - rate) * tolerance
            if converged:
                if factorisations:
                    wear[0], wear[1] = iteration, 0
                else:
                    wear[0] = min(wear[0], iteration)
                    wear[1] += iteration - wear[0]
                return True
            previous = moved
        wear[0] = 0
        return False

    @formula
    def solve(
        system: Any,
        solver: Solver,
        factors: Factors,
        u: Array,
        v: Array,
        change: Array,
        size: float,
        stiffness: float,
    ) -> bool:
        """Improve the guess v, of 2-norm `size`; if that fails, start again from u.

        `change` gets v − u, with the digits that v rounds away, which makes the next guess better.
        `stiffness` bounds the band's norm, and so the factor by which a sweep shrinks the error.
        """
        if solver.periodic:
            wrap_ghosts(v, pad)
        if solver.method == NEWTON or (solver.method == AUTOMATIC and stiffness > _SWEEP_LIMIT):
            if newton(system, solver, factors, u, v, change, size, stiffness):
                return True
        else:
            enough = _ROUND_OFF * size * max((1 - stiffness) / stiffness, 4.0)
            for _ in range(_MAX_SWEEPS):
                if sweep(system, solver, u, v, change) <= enough * enough:
                    return True
            if solver.method != AUTOMATIC:
                return False
        copy_inner(u, v, pad)
        if solver.periodic:
            wrap_ghosts(v, pad)
        return newton(system, solver, factors, u, v, change, size, stiffness)

    return solve
