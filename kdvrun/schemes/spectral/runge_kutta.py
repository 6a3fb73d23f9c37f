"""The time loop of the exponential Runge–Kutta methods, which `weights` states."""

from kdvrun.schemes.kernels.jit import accumulate, kernel
from kdvrun.schemes.spectral.dense_output import frames_remain, make_frames
from kdvrun.schemes.spectral.lanes import at, put
from kdvrun.schemes.spectral.rate import abs_squared, set_rate, within_limits
from kdvrun.schemes.spectral.workspace import Work


@kernel
def _combine(work: Work, first: int, end: int) -> None:
    """Set the stage from the weights `first` to `end`: of v, of G_0, and of any others."""
    v, stage, modes = work.v, work.rate.stage, work.rate.modes
    expm1 = work.weights[first]  # e^(c z) − 1
    weight, rate = work.weights[first + 1], work.rates[0]
    for k in range(modes):
        put(stage, k, at(expm1, k) * at(v, k) + at(weight, k) * at(rate, k) + at(v, k))
    for row in range(first + 2, end):
        weight, rate = work.weights[row], work.rates[work.sources[row]]
        for k in range(modes):
            put(stage, k, at(stage, k) + at(weight, k) * at(rate, k))


@kernel
def advance(work: Work, t0: float, dt: float, first: int, count: int) -> int:
    """Take `count` steps from the step `first`, and return how many of them were good."""
    v, stage, modes = work.v, work.rate.stage, work.rate.modes
    stages = len(work.rates)
    for k in range(modes):
        put(stage, k, at(v, k))
    dense, before = work.dense, work.dense.before
    make_frames(dense, work.rates, v, modes, first)
    for done in range(count):
        row = (first + done - work.table_start[0]) * stages
        for i in range(stages):
            set_rate(work.rate, work.rates[i], row + i)
            _combine(work, work.starts[i], work.starts[i + 1])
        if len(work.rate.rotation):  # the last G was taken at the end of the step
            rotation = work.rate.rotation[row + stages - 1]
            for k in range(modes):
                put(stage, k, at(stage, k) * at(rotation, k))
        if dense.wanted[0]:
            for k in range(modes):
                put(before, k, at(v, k))
        power = 0.0
        for k in range(modes):
            put(v, k, at(stage, k))
            power = accumulate(power, abs_squared(at(stage, k)))
        if not within_limits(work.limits, v, power):
            return done
        if frames_remain(dense):
            make_frames(dense, work.rates, v, modes, first + done + 1)
    return count


ENTRIES = (advance,)
