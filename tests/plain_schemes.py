"""The paper's schemes in plain NumPy, with trapezoidal steps. It shares no code with kdvrun.

It supplies the expected values of the table cells for which there is no other independent one.
"""

from functools import cache

import numpy as np
from scipy.special import ellipj, ellipk


def after(a):
    """The value at node i + 1, for each i of a periodic mesh."""
    return np.concatenate((a[1:], a[:1]))


def before(a):
    """The value at node i - 1."""
    return np.concatenate((a[-1:], a[:-1]))


def spacing(x, length):
    return np.append(x[1:], x[0] + length) - x


def rate(h, u, speed, conservative):
    """R of (32) or (40), and the mass that multiplies u."""
    w = h + before(h)
    du = (after(u) - u) / h
    d2 = 2 * (du - before(du)) / w
    if conservative:
        flux = u**2 / 2 - speed * u + d2
        return after(flux) - before(flux), w
    third = (after(d2) - d2) / h
    return (u - speed) * (du + before(du)) / 2 + (third + before(third)) / 2, 1


def step(x, moved, u, dt, length, conservative, ghosts=None):
    """u on the mesh `moved` after a trapezoidal step, found by fixed-point iteration."""
    speed = (moved - x) / dt
    h = spacing(moved, length)
    old, mass = rate(spacing(x, length), u, speed, conservative)
    v = u.copy()
    for _ in range(100):
        new, new_mass = rate(h, v, speed, conservative)
        last = v
        v = (mass * u - dt * (old + new) / 2) / new_mass
        if ghosts is not None:
            v[[0, 1, -2, -1]] = ghosts
        if np.abs(v - last).max() < 1e-13:
            return v
    raise AssertionError("the iteration did not converge")


def equidistributed(x, u, length, monitor, strength):
    """The mesh whose cells hold equal shares of the monitor function on the mesh x."""
    h = spacing(x, length)
    w = h + before(h)
    s = (after(u) - before(u)) / w
    slope = (after(u) - u) / h
    curvature = 2 * (after(s) - s) / (after(w) + w)
    feature = slope if monitor == "slope" else curvature
    density = np.sqrt(1 + strength * feature**2)
    h = 1 / (density + after(density))
    return x[0] + np.append(0, np.cumsum(h[:-1])) * length / h.sum()


def momentum(x, u, length):
    h = spacing(x, length)
    return np.sum((h + before(h)) * u) / 2


def cnoidal(x):
    return 4.116 * ellipj(0.7 * x, 0.7)[1] ** 2


def soliton(x):
    return 21 / np.cosh(np.sqrt(7) * x / 2) ** 2


TABLE_4 = {
    "cnoidal": (cnoidal, 0, 2 * ellipk(0.7) / 0.7, 2000),
    "soliton": (soliton, -4, 8, 500),
}
"""Each problem's initial data, the start and the length of its box, and its number of steps."""


def projected(v, u, dt, length):
    """The values v, on nodes that have moved by dt u, interpolated back to the uniform mesh.

    Lagrange's formula uses the nodes i - 2, i and i + 2. Their places are measured from x_i.
    """
    places = {k: k * length / len(u) + dt * np.roll(u, -k) for k in (-2, 0, 2)}
    total = 0
    for k, place in places.items():
        factors = [places[j] / (places[j] - place) for j in places if j != k]
        total = total + np.roll(v, -k) * np.prod(factors, axis=0)
    return total


@cache
def evolve(problem, rule, conservative, alpha, points):
    """The last x and u, and the change in M, of a run of Table 4 as the paper's text has it.

    `rule` is "projection" from [-2, 0, 2], or the monitor "slope" or "curvature".
    """
    initial, start, length, steps = TABLE_4[problem]
    dt = 1e-4
    x = start + length * np.arange(points) / points
    if rule != "projection":
        for _ in range(200):  # let the first mesh settle on the data
            x = equidistributed(x, initial(x), length, rule, alpha * dt**2)
    u = initial(x)
    first = momentum(x, u, length)
    for _ in range(steps):
        if rule == "projection":
            v = step(x, x + dt * u, u, dt, length, conservative)
            u = projected(v, u, dt, length)
        else:
            moved = equidistributed(x, u, length, rule, alpha * dt**2)
            u = step(x, moved, u, dt, length, conservative)
            x = moved
    return x, u, abs(momentum(x, u, length) - first)


def order(*scheme):
    """The slope of log l∞ against log N in Table 3, for the arguments of `evolve`."""
    sizes = (16, 24, 32, 48)
    ends = [evolve("cnoidal", *scheme, points) for points in sizes]
    errors = [np.abs(u - cnoidal(x - 0.784 * 0.2)).max() for x, u, _ in ends]
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def ramp_rmse(conservative):
    """The RMSE of the standard scheme in Table 2, where u = x/t from t = 1 to 2."""
    x = 20 / 34 * np.arange(-2, 37)
    u = x / 1
    for n in range(1, 1001):
        ghosts = x[[0, 1, -2, -1]] / (1 + n * 1e-3)
        u = step(x, x, u, 1e-3, 39 * 20 / 34, conservative, ghosts)
    return np.sqrt(np.mean((u - x / 2)[2:-2] ** 2))


@cache
def double_soliton(boost):
    """The last u of the standard conservative scheme in Table 5, less the boost."""
    x = -20 + 40 * np.arange(128) / 128
    first, second = 1e4 * np.exp(2 * x), np.exp(x)
    # Hirota's function and its first two derivatives, for u = 12 (log tau)_xx.
    tau = first + second + first * second / 9 + 1
    slope = 2 * first + second + 3 * first * second / 9
    bend = 4 * first + second + 9 * first * second / 9
    u = 12 * (bend / tau - (slope / tau) ** 2) + boost
    for _ in range(1000):
        u = step(x, x, u, 1e-3, 40, True)
    return u - boost


def boost_difference(cells):
    """The RMS difference from the run at rest, for a boost that covers so many cells."""
    moved_back = np.roll(double_soliton(cells * 40 / 128), -cells)
    return np.sqrt(np.mean((moved_back - double_soliton(0)) ** 2))
