"""The difference invariants of the ten point stencil."""

from typing import Any

import numpy as np

from kdvrun.errors import InputError
from kdvrun.options import Array

_REACH = 2  # nodes on each side of the stencil's centre


def difference_invariants(t: Any, x: Any, u: Any, period: float | None = None) -> dict[int, Array]:
    """I_1 to I_18 of (31), by their numbers, for one step of u_t + u u_x + b u_xxx = 0.

    `t` holds the two times. `x` and `u` hold a row for each, of five nodes or more; a single row
    of `x` is a mesh at rest. Each invariant has a value for every node with two neighbours on
    both sides. With the `period` of a periodic box, that is every node.
    """
    t, x, u = _levels(t, x, u, period)
    dt, h = t[1] - t[0], np.diff(x)
    if not dt or not h.all():
        raise InputError("two times or two neighbouring nodes coincide; make them all distinct")

    def at(values: Array, level: int, offset: int) -> Array:
        return values[level, _REACH + offset :][: x.shape[1] - 2 * _REACH]

    here, slopes = at(h, 0, 0), dt * np.diff(u) / h
    spacings = (0, -1), (0, 1), (0, -2), (1, 0), (1, -1), (1, 1), (1, -2)
    invariants = [
        *(at(h, level, offset) / here for level, offset in spacings),
        here**3 / dt,
        (at(x, 1, 0) - at(x, 0, 0) - dt * at(u, 0, 0)) / here,
        (at(u, 1, 0) - at(u, 0, 0)) * here**2,
        *(at(slopes, level, offset) for level in (0, 1) for offset in (0, 1, -1, -2)),
    ]
    return dict(enumerate(invariants, start=1))


def _levels(t: Any, x: Any, u: Any, period: float | None) -> tuple[Array, Array, Array]:
    """The arguments as arrays, continued round a periodic box."""
    try:
        t, x, u = (np.asarray(values, float) for values in (t, x, u))
    except (TypeError, ValueError):
        raise InputError("t, x and u must be arrays of real numbers") from None
    fits = u.ndim == 2 and len(u) == 2 and x.shape in (u.shape, u.shape[1:])
    if t.shape != (2,) or not fits or u.shape[1] <= 2 * _REACH:
        raise InputError(
            f"t, x and u have the shapes {t.shape}, {x.shape} and {u.shape}; give two times, and "
            "x and u of shape (2, N) with N at least 5"
        )
    x = np.broadcast_to(x, u.shape)
    if period is None:
        return t, x, u
    if not (np.ptp(x, axis=1) < period).all():
        raise InputError(f"the nodes span a period of {period:g} or more; leave out the right end")
    laps, node = np.divmod(np.arange(-_REACH, u.shape[1] + _REACH), u.shape[1])
    return t, x[:, node] + laps * period * np.sign(x[0, 1] - x[0, 0]), u[:, node]
