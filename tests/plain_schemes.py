"""The paper's schemes in plain NumPy, with trapezoidal steps. It shares no code with kdvrun.

It supplies the expected values of the table cells for which there is no other independent one.
"""

from functools import cache

import numpy as np
from scipy.special import ellipj, ellipk


def after(a):
    return np.concatenate((a[1:], a[:1]))


def before(a):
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
    speed, h = (moved - x) / dt, spacing(moved, length)
    old, mass = rate(spacing(x, length), u, speed, conservative)
    v = u.copy()
    for _ in range(100):
        new, new_mass = rate(h, v, speed, conservative)
        v, last = (mass * u - dt * (old + new) / 2) / new_mass, v
        if ghosts is not None:
            v[[0, 1, -2, -1]] = ghosts
        if np.abs(v - last).max() < 1e-13:
            return v
    raise AssertionError("the iteration did not converge")


def equidistributed(x, u, length, monitor, strength):
    h = spacing(x, length)
    w = h + before(h)
    s = (after(u) - before(u)) / w
    feature = (after(u) - u) / h if monitor == "slope" else 2 * (after(s) - s) / (after(w) + w)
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


@cache
def evolve(problem, rule, conservative, alpha, points):
    """The last x and u, and the change in M, of a run of Table 4 as the paper's text has it.

    `rule` is "projection" from [-2, 0, 2], or the monitor "slope" or "curvature".
    """
    initial, start, length, steps = TABLE_4[problem]
    dt, x = 1e-4, start + length * np.arange(points) / points
    for _ in range(0 if rule == "projection" else 200):
        x = equidistributed(x, initial(x), length, rule, alpha * dt**2)
    u = initial(x)
    first = momentum(x, u, length)
    for _ in range(steps):
        if rule == "projection":
            v = step(x, x + dt * u, u, dt, length, conservative)
            places = {k: k * length / points + dt * np.roll(u, -k) for k in (-2, 0, 2)}
            u = sum(
                np.roll(v, -k) * np.prod([places[j] / (places[j] - p) for j in places if j != k], 0)
                for k, p in places.items()
            )
        else:
            moved = equidistributed(x, u, length, rule, alpha * dt**2)
            x, u = moved, step(x, moved, u, dt, length, conservative)
    return x, u, abs(momentum(x, u, length) - first)


def order(*scheme):
    """Of Table 3."""
    sizes = (16, 24, 32, 48)
    ends = [evolve("cnoidal", *scheme, points) for points in sizes]
    errors = [np.abs(u - cnoidal(x - 0.784 * 0.2)).max() for x, u, _ in ends]
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def ramp_rmse(conservative):
    """Of the standard scheme in Table 2."""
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
    tau, slope, bend = (2**k * first + second + 3**k * first * second / 9 for k in range(3))
    tau += 1
    u = 12 * (bend / tau - (slope / tau) ** 2) + boost
    for _ in range(1000):
        u = step(x, x, u, 1e-3, 40, True)
    return u - boost


def boost_difference(cells):
    moved_back = np.roll(double_soliton(cells * 40 / 128), -cells)
    return np.sqrt(np.mean((moved_back - double_soliton(0)) ** 2))
