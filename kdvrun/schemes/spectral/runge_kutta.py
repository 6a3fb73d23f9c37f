"""The time loop of the exponential Runge–Kutta methods, which `weights` states."""

from kdvrun.schemes.kernels.jit import accumulate, kernel
from kdvrun.schemes.spectral.between import keep_frames
from kdvrun.schemes.spectral.lanes import at, put
from kdvrun.schemes.spectral.rate import set_rate, size, sound
from kdvrun.schemes.spectral.workspace import NEXT, TABLED, WANTED, Work


@kernel
def _combine(work: Work, first: int, end: int) -> None:
    """Set the stage from the weights `first` to `end`: of v, of G_0, and of any others."""
    v, stage, modes = work.v, work.rate.stage, work.rate.modes
    turn, weight, rate = work.weights[first], work.weights[first + 1], work.rates[0]
    for k in range(modes):
        put(stage, k, at(turn, k) * at(v, k) + at(weight, k) * at(rate, k) + at(v, k))
    for row in range(first + 2, end):
        weight, rate = work.weights[row], work.rates[work.sources[row]]
        for k in range(modes):
            put(stage, k, at(stage, k) + at(weight, k) * at(rate, k))


@kernel
def advance(work: Work, t0: float, dt: float, first: int, count: int) -> int:
    """Take `count` steps from the step `first`, and return how many of them were good."""
    v, stage, modes, stages = work.v, work.rate.stage, work.rate.modes, len(work.rates)
    for k in range(modes):
        put(stage, k, at(v, k))
    between, before = work.between, work.between.before
    keep_frames(between, work.rates, v, modes, first)
    for done in range(count):
        row = (first + done - between.marks[TABLED]) * stages
        for i in range(stages):
            set_rate(work.rate, work.rates[i], row + i)
            _combine(work, work.starts[i], work.starts[i + 1])
        if len(work.rate.turn):  # the last G was taken at the end of the step
            turn = work.rate.turn[row + stages - 1]
            for k in range(modes):
                put(stage, k, at(stage, k) * at(turn, k))
        for k in range(modes if between.marks[WANTED] else 0):
            put(before, k, at(v, k))
        power = 0.0
        for k in range(modes):
            put(v, k, at(stage, k))
            power = accumulate(power, size(at(stage, k)))
        if not sound(work.limits, v, power):
            return done
        if between.marks[NEXT] < between.marks[WANTED]:
            keep_frames(between, work.rates, v, modes, first + done + 1)
    return count


ENTRIES = (advance,)
