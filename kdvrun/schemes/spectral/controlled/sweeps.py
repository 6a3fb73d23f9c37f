"""The sweeps of one controlled step: their first guess, their end, and what the next step gets."""

import math

from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.controlled.coefficients import (
    doppler_shift,
    halvings_for,
    within_a_turn,
)
from kdvrun.schemes.spectral.controlled.frames import turn_back
from kdvrun.schemes.spectral.controlled.workspace import Work
from kdvrun.schemes.spectral.dense_output import expm1_in_place
from kdvrun.schemes.spectral.lanes import ONE, at, partwise, put, scaled
from kdvrun.schemes.spectral.rate import abs_squared, set_rate
from kdvrun.schemes.spectral.stages import LAST_NODE, integrate_stages
from kdvrun.schemes.spectral.weights import LANES

_MOST_SWEEPS = 30
# What the sweeps leave adds up from step to step. All the steps together may leave the first share
# of the tolerance, and a single one no more than the second.
_WHOLE_RUN_SHARE, _ONE_STEP_SHARE = 0.15, 0.005
# The change in a sweep, beside the stages themselves, that counts as round-off: while the sweeps
# still gain, and once they have stopped gaining.
_ROUND_OFF, _STALLED_ROUND_OFF = 5e-16, 1e-14
_DIVERGING = 1e4  # times the least Σ |change|² so far, at which the sweeps are given up
_OVERFLOWING = 1e200  # Σ |V|² so large that any change passes for round-off
_MOST_TURN = 30.0  # radians in a step; the nodes cannot show that G turns faster
_TINY = 1e-300  # keeps a divisor positive where G is 0


@formula
def clipped(value: float, most: float) -> float:
    """The value, kept between −most and most."""
    return min(max(value, -most), most)


@kernel
def guess_rates(work: Work) -> None:
    """Start from the G that the last step left, turning and swelling as it did then.

    For a soliton or a free ripple that is all but exact, and in general it saves a third of the
    sweeps.
    """
    rate, turning, modes = work.rates[0], work.turning, work.rate.modes
    last_rate, relative_change = work.carried[1], work.carried[2]
    step, shares = work.status.step[0], at(work.nodes.shares, 0)
    doppler = doppler_shift(work)
    for k in range(modes):
        angle = step * (relative_change[1, k] + doppler * k)
        put(turning, k, within_a_turn(partwise(shares, complex(0, angle))))
    expm1_in_place(turning, modes, halvings_for(0.0))
    for k in range(modes):
        swelling = partwise(shares, complex(clipped(step * relative_change[0, k], 1.0), 0)) + ONE
        put(rate, k, (at(turning, k) + ONE) * swelling * at(last_rate, k))


@kernel
def sweep(work: Work) -> tuple[int, float]:
    """Sweep until the stages settle. Returns the sweeps, or 0 if they never do, and v's RMS."""
    share = min(_WHOLE_RUN_SHARE * work.status.step[0] / work.aim.end[0], _ONE_STEP_SHARE)
    integrate_stages(work)
    least = math.inf
    for sweeps in range(1, _MOST_SWEEPS + 1):
        set_rate(work.rate, work.rates[0], 0)
        change, power = integrate_stages(work)
        work.counts.sweeps[0] += 1
        if not (change < _DIVERGING * least and power < _OVERFLOWING):  # which a NaN is not
            break
        # The mean of u² is 2 Σ |v|², and these sums are over the nodes too.
        size, moved = math.sqrt(2 / LANES * power), math.sqrt(2 / LANES * change)
        round_off = _STALLED_ROUND_OFF if change >= least else _ROUND_OFF
        if moved <= share * work.aim.tolerance[0] + round_off * size:
            return sweeps, size
        least = min(least, change)
    return 0, 0.0


@kernel
def carry_over(work: Work) -> None:
    """Move v to the end of the step, and note G and G'/G there, all in the frame of the box."""
    stage, rate, step = work.rate.stage, work.rates[0], work.status.step[0]
    v, last_rate, relative_change = work.v, work.carried[1], work.carried[2]
    doppler = doppler_shift(work)
    for k in range(work.rate.modes):
        put(work.dense.before, k, at(v, k))
        v[0, k], v[1, k] = stage[k, 0, LAST_NODE], stage[k, 1, LAST_NODE]
        last = complex(rate[k, 0, LAST_NODE], rate[k, 1, LAST_NODE])
        slope = 0j
        for j in range(LANES):
            slope += scaled(work.nodes.last_slopes[j, 0, 1], complex(rate[k, 0, j], rate[k, 1, j]))
        per_step = scaled(1 / (abs_squared(last) + _TINY), slope * last.conjugate())
        frequency = clipped(per_step.imag, _MOST_TURN) / step - doppler * k
        put(last_rate, k, last)
        put(relative_change, k, complex(per_step.real / step, frequency))
    if work.status.drift[0]:
        change = work.dense.spare[1]
        turn_back(work, v, 1.0, change)
        for k in range(work.rate.modes):
            put(last_rate, k, at(last_rate, k) * (at(change, k) + ONE))
