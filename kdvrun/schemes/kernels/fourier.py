"""The time loop of the spectral scheme."""

from pathlib import Path

from rocket_fft import c2c
from rocket_fft._native import LIBRARY_PATH

from kdvrun.options import Array
from kdvrun.schemes.kernels.fourier_workspace import FourierWork
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel


@formula
def _at(spectrum: Array, k: int) -> complex:
    return complex(spectrum[0, k], spectrum[1, k])


@formula
def _put(spectrum: Array, k: int, value: complex) -> None:
    spectrum[0, k], spectrum[1, k] = value.real, value.imag


@kernel
def _square(work: FourierWork, v: Array, product: Array) -> None:
    z, turn, half = work.packed, work.twiddles, len(work.packed)
    for k in range(work.modes):
        z[k] = _at(v, k) * (1 + _at(turn, k))
    for k in range(work.modes, half):
        z[k] = 0
    for k in range(1, work.modes):
        z[half - k] += (_at(v, k) * (1 - _at(turn, k))).conjugate()
    c2c(z, z, work.axes, False, 1.0, 1)
    for j in range(half):
        z[j] = complex(z[j].real * z[j].real, z[j].imag * z[j].imag)
    c2c(z, z, work.axes, True, 1.0, 1)
    for k in range(1, work.modes):
        mirror = z[half - k].conjugate()
        _put(product, k, z[k] + mirror + (z[k] - mirror) * _at(turn, k).conjugate())


@kernel
def advance(work: FourierWork, t0: float, dt: float, first: int, count: int) -> int:
    """Take `count` steps with the weights in hand, and return how many of them were good."""
    v, stage, n = work.spectra[0], work.stage, work.modes
    for done in range(count):
        for k in range(n):
            _put(stage, k, 0j)
        taken = 0
        for row in range(len(work.sources)):
            weight, source = work.weights[row], work.spectra[work.sources[row]]
            if work.sources[row] == 0:
                for k in range(n):
                    _put(stage, k, _at(stage, k) + _at(v, k))
                taken += 1
                _square(work, stage, work.spectra[taken])
                for k in range(n):
                    _put(stage, k, 0j)
            for k in range(n):
                _put(stage, k, _at(stage, k) + _at(weight, k) * _at(source, k))
        total = 0.0
        for k in range(n):
            _put(v, k, _at(v, k) + _at(stage, k))
            total = accumulate(total, v[0, k] * v[0, k] + v[1, k] * v[1, k])
        if not total < work.limit:
            return done
    return count


ENTRIES = (advance,)
LIBRARIES = (("rocket_fft", Path(LIBRARY_PATH).name),)
