"""From Fourier modes in a moving frame to frames on a problem's own nodes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.base import Problem
from kdvrun.schemes.bursts import Frames
from kdvrun.series import phases


class Nodes(NamedTuple):
    """A problem's nodes, as the first of `count` even ones in a periodic box of some `length`.

    The modes that its methods take are those of u − `level` in a frame that moves at `speed`, with
    a row for each of the times `elapsed` since the start.
    """

    problem: Problem
    count: int  # type: ignore[assignment]
    length: float
    level: float
    speed: float
    move_with_frame: bool

    def anchored(self, modes: Array, elapsed: Array) -> tuple[Array, Array]:
        """The nodes at each time, and the modes as seen from them.

        Either the nodes move with the frame, or the modes are shifted back to nodes that stay.
        """
        mesh = self.problem.uniform_mesh()
        if self.move_with_frame:
            return mesh + self.speed * elapsed[:, None], modes
        at_rest = modes_at_rest(modes, self.speed * elapsed, self.length)
        return np.repeat(mesh[None], len(modes), axis=0), at_rest

    def _on_nodes(self, modes: Array) -> Array:
        return np.fft.irfft(modes, self.count, norm="forward")[:, : self.problem.points]

    def values(self, modes: Array, elapsed: Array) -> tuple[Array, Array]:
        """The nodes and u at each time."""
        x, modes = self.anchored(modes, elapsed)
        return x, self.level + self._on_nodes(modes)

    def frames(self, modes: Array, elapsed: Array) -> Frames:
        """The same, with what is needed to integrate over them."""
        x, modes = self.anchored(modes, elapsed)
        k = 2 * np.pi / self.length * np.arange(modes.shape[1])

        def filtered(multiplier: Callable[[Array], Any]) -> Array:
            return self._on_nodes(modes * multiplier(k))

        weights = np.full(x.shape, self.problem.spacing)
        if not self.problem.periodic:  # the trapezoidal rule
            weights[:, [0, -1]] /= 2
        u = self.level + self._on_nodes(modes)
        return Frames(x, u, weights, filtered(lambda k: 1j * k), filtered)


def modes_at_rest(modes: Array, travelled: Array, length: float) -> Array:
    """Rows of modes, as seen from where their box was before it travelled so far."""
    if not travelled.any():
        return modes
    shift = travelled - length * np.rint(travelled / length)
    return modes * phases(-shift[:, None] * (2 * np.pi / length), modes.shape[1])
