"""Frames at any place among the steps, from the polynomial that a step makes of G.

With y = 2τ − 1 and Δt G = Σ g_n y^n, some q = Σ q_n y^n solves 2 q' = z q + Δt G. Then

    v(τ) = v(0) + (e^(τ z) − 1)(v(0) − q(−1)) + q(y) − q(−1).

Where |z| is large, q is a polynomial, found downwards. Elsewhere it is a series, found upwards.
"""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.lanes import at, parts, put
from kdvrun.schemes.spectral.workspace import NEXT, WANTED, Between

_EXP_TERMS = 10  # for |z| below 1/8


@formula
def _times(real: float, z: complex) -> complex:
    return parts(complex(real, real), z)


@kernel
def _solve(work: Between, rates: Array, modes: int) -> None:
    """Set q. The last of its rows gets q(−1)."""
    q, g, size, near = work.q, work.g, len(work.g), work.near[0]
    for n in range(size):
        row = g[n]
        for k in range(modes):
            put(row, k, 0j)
        for j in range(len(rates)):
            rate, share = rates[j], work.powers[n, j]
            for k in range(modes):
                put(row, k, at(row, k) + _times(share, at(rate, k)))
    z, small, inverse, last = work.z, work.small, work.inverse, work.spare[0]
    for k in range(modes):
        put(last, k, 0j)
    for n in range(size - 1, -1, -1):
        row, term = g[n], q[n]
        for k in range(modes):
            put(last, k, (_times(2.0 * (n + 1), at(last, k)) - at(row, k)) * at(inverse, k))
            put(term, k, at(last, k))
    for k in range(near):
        put(last, k, 0j)
    for n in range(len(q) - 2):
        row, term, scale = g[min(n, size - 1)], q[n + 1], 0.5 / (n + 1)
        driven, kept = 1.0 if n < size else 0.0, 1.0 if n + 1 < size else 0.0
        for k in range(near):
            new = at(z, k) * at(last, k) + _times(driven, at(row, k))
            put(last, k, _times(scale * small[k], new))
            put(term, k, _times(kept, at(term, k)) + at(last, k))
    _sum(work, -1.0, q[len(q) - 1], modes)


@kernel
def _sum(work: Between, y: float, total: Array, modes: int) -> None:
    """q(y), by Horner's rule."""
    for k in range(modes):
        put(total, k, 0j)
    for n in range(len(work.q) - 2, -1, -1):
        term = work.q[n]
        for k in range(modes if n < len(work.g) else work.near[0]):
            put(total, k, _times(y, at(total, k)) + at(term, k))


@kernel
def _change(work: Between, share: float, change: Array, modes: int) -> None:
    """e^(τ z) − 1: a series for a small part of τ, and then doubling."""
    z, halvings = work.z, work.near[1]
    for k in range(modes):
        part, total = _times(share / (1 << halvings), at(z, k)), 0j
        for n in range(_EXP_TERMS, 0, -1):
            total = _times(1 / n, part) * (total + 1.0)
        put(change, k, total)
    for _ in range(halvings):
        for k in range(modes):
            put(change, k, at(change, k) * (at(change, k) + 2.0))


@formula
def inside(work: Between, step: int) -> bool:
    """Whether the next frame lies within the step that has led up to `step`."""
    return bool(work.marks[NEXT] < work.marks[WANTED] and work.places[work.marks[NEXT]] < step)


@kernel
def keep_frames(work: Between, rates: Array, v: Array, modes: int, step: int) -> None:
    """Those up to `step`, where the run now is. `rates` are G at the stages of the last step."""
    marks, before, origin, change = work.marks, work.before, work.q[len(work.q) - 1], work.spare[1]
    if inside(work, step):
        _solve(work, rates, modes)
    while marks[NEXT] < marks[WANTED] and work.places[marks[NEXT]] <= step:
        frame, share = work.frames[marks[NEXT]], work.places[marks[NEXT]] - (step - 1)
        if inside(work, step):
            _sum(work, 2 * share - 1, frame, modes)
            _change(work, share, change, modes)
            for k in range(modes):
                free = at(change, k) * (at(before, k) - at(origin, k))
                put(frame, k, at(before, k) + (free + (at(frame, k) - at(origin, k))))
        else:
            for k in range(modes):
                put(frame, k, at(v, k))
        marks[NEXT] += 1
