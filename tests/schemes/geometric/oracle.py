"""The geometric scheme in dense matrices, written from docs/geometric.md alone."""

import math

import numpy as np


class Oracle:
    """Takes the scheme's steps on positions and on u, not on spacings and u less its mean."""

    def __init__(self, scheme, problem):
        self.scheme, self.b, self.length = scheme, problem.b, problem.length
        n, p = problem.points, scheme.order // 2
        self.shift = lambda k: np.roll(np.eye(n), k, axis=1)
        self.d = sum(
            (-1) ** (k + 1)
            * math.comb(2 * p, p + k)
            / (k * math.comb(2 * p, p))
            * (self.shift(k) - self.shift(-k))
            for k in range(1, p + 1)
        )
        self.s = np.linalg.matrix_power((self.shift(1) + 2 * np.eye(n) + self.shift(-1)) / 4, 4)

    def jacobian(self, x):
        h = self.length / len(x)
        return h + self.d @ (x - h * np.arange(len(x)))

    def blur(self, f, width):
        """B, by its Fourier symbol."""
        keep, turn = math.exp(-1 / width), np.exp(2j * np.pi * np.fft.rfftfreq(len(f)))
        return np.fft.irfft(np.fft.rfft(f) * np.abs((1 - keep) / (1 - keep * turn)) ** 2, len(f))

    def next_mesh(self, x, u, dt):
        """The nodes after a step, by (G3) to (G6)."""
        jacobian, adapt = self.jacobian(x), self.scheme.adapt

        def mean(f):
            return jacobian @ f / self.length

        slope = self.d @ u / jacobian
        bend = self.d @ slope / jacobian
        kappa = math.sqrt(mean(bend**2) / mean(slope**2))
        span = len(x) / (kappa * self.length)
        third = self.blur(self.d @ bend / jacobian, 0.2 * span)
        q = sum(f**2 / mean(f**2) / k for f, k in ((slope, 6), (bend, 2), (third, 3)))
        g = (self.s @ q + 1e-7) ** (7 / 32)
        rho = 1 - adapt + adapt * g / mean(g)
        blurred = self.blur(self.blur(np.log(rho + np.roll(rho, -1)), 0.6 * span), 0.6 * span)
        target = np.exp(-self.s @ self.s @ blurred)
        h = np.diff(x, append=x[0] + self.length)
        r = abs(dt) * (5 * np.abs(slope).max() + 10 * abs(self.b) * kappa**3)
        h += r / (1 + r) * (target * self.length / target.sum() - h)
        nodes = np.cumsum(h) - h
        waves = mean(u * slope**2) / mean(slope**2) - self.b * kappa**2
        speed = waves if self.scheme.anchor == "waves" else mean(u)
        return nodes - nodes.mean() + x.mean() + dt * speed

    def stage(self, x0, x1, u, dt):
        """(G1) and (G2), by Newton's method."""
        d, old, new, speed = self.d, self.jacobian(x0), self.jacobian(x1), (x1 - x0) / dt
        theta = np.sqrt(new) / (np.sqrt(old) + np.sqrt(new))
        derivative = d / ((old + new) / 2)[:, None]

        def split(f):
            """The matrix of m → D(f m) + f Dm + m Df"""
            return d * f + f[:, None] * d + np.diag(d @ f)

        linear, v = self.b * d @ derivative @ derivative - split(speed) / 2, u
        for _ in range(8):
            m = u + theta * (v - u)
            residual = new * v - old * u + dt * ((d @ m**2 + m * (d @ m)) / 3 + linear @ m)
            matrix = np.diag(new) + dt * ((split(m) + d * m) / 3 + linear) * theta
            v = v - np.linalg.solve(matrix, residual)
        return v

    def step(self, x, u, dt):
        s = 1 / (4 - 4 ** (1 / 3))
        move = self.next_mesh(x, u, dt) - x
        for share in (1,) if self.scheme.time_order == 2 else (s, s, 1 - 4 * s, s, s):
            x, u = x + share * move, self.stage(x, x + share * move, u, share * dt)
        return x, u
