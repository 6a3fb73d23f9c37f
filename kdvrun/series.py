"""Reading many Fourier series at the same places."""

import math

import numpy as np

from kdvrun.options import Array

_EVEN = 1e-14  # of their span: places that are so near to even ones are even, but for rounding
_PHASE_STRIDE = 16  # about the square root of a usual number of modes
_MATRIX_VALUES = 1 << 20  # in the exponentials of a direct sum


class SeriesReader:
    """Reads rows of modes c_k as c_0 + 2 Re Σ c_k exp(2πik (x − origin)/period), at the places x.

    As far as the places are even, it takes Bluestein's chirp transform, and then direct sums.
    """

    def __init__(self, x: Array, period: float) -> None:
        self._x, self._wavenumber = x, 2 * math.pi / period
        self._even, gap = _even_run(x)
        self._half_angle = self._wavenumber * gap / 2
        self._chirps: dict[int, tuple[Array, Array]] = {}

    def read(self, modes: Array, origins: Array) -> Array:
        """The values by row and place. Each row has its own origin."""
        k = self._wavenumber * np.arange(modes.shape[1])
        from_first = modes * phases(self._wavenumber * (self._x[0] - origins[:, None]), len(k))
        sums = [self._at_even_places(from_first)]
        count = max(_MATRIX_VALUES // len(k), 1)
        for first in range(self._even, len(self._x), count):
            offsets = self._x[first : first + count] - self._x[0]
            sums.append(from_first @ np.exp(1j * np.outer(k, offsets)))
        return 2 * np.hstack(sums).real - modes[:, :1].real

    def _at_even_places(self, modes: Array) -> Array:
        """Σ c_k w^(2jk), which is a convolution because 2jk = j² + k² − (j − k)²."""
        width, count = modes.shape[1], self._even
        size = 1 << (width + count - 2).bit_length()
        if size not in self._chirps:
            chirp = np.exp(1j * self._half_angle * np.arange(size, dtype=float) ** 2)
            lags = np.concatenate([chirp[:count], chirp[size - count : 0 : -1]]).conj()
            self._chirps[size] = chirp, np.fft.fft(lags)
        chirp, kernel = self._chirps[size]
        convolved = np.fft.ifft(np.fft.fft(modes * chirp[:width], size) * kernel)
        return convolved[:, :count] * chirp[:count]


def _even_run(x: Array) -> tuple[int, float]:
    """How many places from the first on are even, and their gap. It tries all, and all but one."""
    for count in (len(x), len(x) - 1):
        if count > 1:
            even = np.linspace(x[0], x[count - 1], count)
            if np.abs(x[:count] - even).max() <= _EVEN * np.abs(x).max():
                return count, float(x[count - 1] - x[0]) / (count - 1)
    return 1, 0.0


def phases(angle: Array, count: int) -> Array:
    """e^(i n angle) for n below `count`, for a column of angles.

    Exponentials are slow, so each is the product of one from a coarse and one from a fine table.
    """
    fine = np.exp(1j * angle * np.arange(_PHASE_STRIDE))
    coarse = np.exp(1j * angle * np.arange(0, count, _PHASE_STRIDE))
    return (coarse[:, :, None] * fine[:, None, :]).reshape(len(angle), -1)[:, :count]
