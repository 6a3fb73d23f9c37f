"""The time loop of the spectral scheme. `weights` states the method.

u is real, so its 2 H values are transformed as H complex ones. That takes half the time of the
library's real transform.
"""

from pathlib import Path

from rocket_fft import c2c
from rocket_fft._native import LIBRARY_PATH

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula, kernel
from kdvrun.schemes.spectral.workspace import FourierWork


@formula
def _at(spectrum: Array, k: int) -> complex:
    return complex(spectrum[0, k], spectrum[1, k])


@formula
def _put(spectrum: Array, k: int, value: complex) -> None:
    spectrum[0, k], spectrum[1, k] = value.real, value.imag


@formula
def _butterfly(mode: complex, mirror: complex, twiddle: complex) -> complex:
    """From the modes k and H − k of u to the mode k of its packed form, or back."""
    return mode + mirror.conjugate() + twiddle * (mode - mirror.conjugate())


@kernel
def _square(work: FourierWork, square: Array) -> None:
    """Set `square` from the stage. Its mode 0 comes out wrong, and has the weight zero."""
    stage, twiddles, z, half = work.stage, work.twiddles, work.packed, len(work.packed) - 1
    for k in range(half):
        z[k] = _butterfly(_at(stage, k), _at(stage, half - k), _at(twiddles, k))
    c2c(z[:half], z[:half], work.axes, False, 1.0, 1)
    for j in range(half):
        z[j] = complex(z[j].real * z[j].real, z[j].imag * z[j].imag)
    c2c(z[:half], z[:half], work.axes, True, 1.0, 1)
    for k in range(work.modes):
        _put(square, k, _butterfly(z[k], z[half - k], _at(twiddles, k).conjugate()))


@kernel
def _combine(work: FourierWork, first: int, end: int) -> None:
    """Set the stage from the weights `first` to `end`."""
    v, stage = work.v, work.stage
    turn, weight, square = work.weights[first], work.weights[first + 1], work.squares[0]
    for k in range(work.modes):
        _put(stage, k, _at(turn, k) * _at(v, k) + _at(weight, k) * _at(square, k) + _at(v, k))
    for row in range(first + 2, end):
        weight, square = work.weights[row], work.squares[work.sources[row]]
        for k in range(work.modes):
            _put(stage, k, _at(stage, k) + _at(weight, k) * _at(square, k))


@kernel
def advance(work: FourierWork, t0: float, dt: float, first: int, count: int) -> int:
    """Take `count` steps with the weights in hand, and return how many of them were good."""
    v, stage = work.v, work.stage
    for k in range(work.modes):
        _put(stage, k, _at(v, k))
    for done in range(count):
        for i in range(len(work.squares)):
            _square(work, work.squares[i])
            _combine(work, work.starts[i], work.starts[i + 1])
        power = 0.0
        for k in range(work.modes):
            mode = _at(stage, k)
            _put(v, k, mode)
            power = accumulate(power, mode.real * mode.real + mode.imag * mode.imag)
        if not power < work.limit:
            return done
    return count


ENTRIES = (advance,)
LIBRARIES = (("rocket_fft", Path(LIBRARY_PATH).name),)
