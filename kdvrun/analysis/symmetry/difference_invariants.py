"""The difference invariants of the ten point stencil."""

from typing import Any

import numpy as np

from kdvrun.arguments import NUMBER, require
from kdvrun.errors import InputError
from kdvrun.options import Array

_REACH = 2  # nodes on each side of the stencil's centre
_OLD, _NEW = 0, 1  # the two time levels


def difference_invariants(t: Any, x: Any, u: Any, period: float | None = None) -> dict[int, Array]:
    """I_1 to I_18 of (31), by their numbers, for one step of u_t + u u_x + b u_xxx = 0.

    `t` holds the two times. `x` and `u` hold a row for each, of five nodes or more; a single row
    of `x` is a mesh at rest. Each invariant has a value for every node with two neighbours on
    both sides. With the `period` of a periodic box, that is every node.
    """
    t, x, u = _as_arrays(t, x, u)
    if period is not None:
        x, u = _continued(x, u, period)
    dt = t[1] - t[0]
    spacings = np.diff(x)
    if not dt or not spacings.all():
        raise InputError("two times or two neighbouring nodes coincide; make them all distinct")
    slopes = dt * np.diff(u) / spacings
    centres = x.shape[1] - 2 * _REACH

    def at(values: Array, level: int, offset: int = 0) -> Array:
        """The values of one level at i + offset, for each centre i."""
        return values[level, _REACH + offset :][:centres]

    h = at(spacings, _OLD)
    return {
        1: at(spacings, _OLD, -1) / h,
        2: at(spacings, _OLD, 1) / h,
        3: at(spacings, _OLD, -2) / h,
        4: at(spacings, _NEW) / h,
        5: at(spacings, _NEW, -1) / h,
        6: at(spacings, _NEW, 1) / h,
        7: at(spacings, _NEW, -2) / h,
        8: h**3 / dt,
        9: (at(x, _NEW) - at(x, _OLD) - dt * at(u, _OLD)) / h,
        10: (at(u, _NEW) - at(u, _OLD)) * h**2,
        11: at(slopes, _OLD),
        12: at(slopes, _OLD, 1),
        13: at(slopes, _OLD, -1),
        14: at(slopes, _OLD, -2),
        15: at(slopes, _NEW),
        16: at(slopes, _NEW, 1),
        17: at(slopes, _NEW, -1),
        18: at(slopes, _NEW, -2),
    }


def _as_arrays(t: Any, x: Any, u: Any) -> tuple[Array, Array, Array]:
    """The arguments as arrays of checked shapes, with a row of x for each level."""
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
    return t, np.broadcast_to(x, u.shape), u


def _continued(x: Array, u: Array, period: float) -> tuple[Array, Array]:
    """The levels with further nodes at each end, from round the back of a periodic box."""
    require(NUMBER, period=period)
    period = np.asarray(period, float).item()
    if not (np.ptp(x, axis=1) < period).all():
        raise InputError(f"the nodes span a period of {period:g} or more; leave out the right end")
    laps, node = np.divmod(np.arange(-_REACH, u.shape[1] + _REACH), u.shape[1])
    direction = np.sign(x[0, 1] - x[0, 0])  # a reflected mesh runs from right to left
    return x[:, node] + laps * period * direction, u[:, node]
