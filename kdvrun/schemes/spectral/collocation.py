"""The time loop of exponential collocation, which `weights` states.

Each sweep evaluates G at all the nodes of the step at once, and integrates it anew. That is
spectral deferred correction (Buvoli, arXiv:1504.05543) with Picard's sweeps, which fill a vector.
"""

from kdvrun.schemes.kernels.jit import kernel
from kdvrun.schemes.spectral.dense_output import make_frames, next_frame_is_inside
from kdvrun.schemes.spectral.lanes import at, put
from kdvrun.schemes.spectral.rate import abs_squared, set_rate, within_limits
from kdvrun.schemes.spectral.stages import LAST_NODE, integrate_stages, split_by_node
from kdvrun.schemes.spectral.workspace import NOT_CONVERGED, Work

_MOST_SWEEPS = 60  # several times what a step of a sensible length takes
# The change in a sweep, beside the stages themselves, that counts as round-off: while the sweeps
# still gain, and once they have stopped gaining.
_ROUND_OFF = 5e-16
_STALLED_ROUND_OFF = 1e-12
_DIVERGING = 1e6  # times the least Σ |change|² so far, at which the sweeps are given up
_OVERFLOWING = 1e300  # Σ |V|² so large that any change passes for round-off


@kernel
def _sweeps_converge(work: Work, row: int) -> bool:
    """Sweep until the change is within the tolerance, or is round-off. False if it never is."""
    least = integrate_stages(work)[0]
    for sweep in range(_MOST_SWEEPS):
        set_rate(work.rate, work.rates[0], row)
        change, power = integrate_stages(work)
        stalled = sweep > 0 and change >= least
        round_off = _STALLED_ROUND_OFF if stalled else _ROUND_OFF
        if change <= work.tolerance + round_off**2 * power:
            return bool(power < _OVERFLOWING)
        if not stalled:
            least = change
        if not change < _DIVERGING * least:  # which a NaN is not
            break
    return False


@kernel
def _make_frames(work: Work, step: int) -> None:
    """`make_frames`, which needs G as a spectrum for each node instead of in lanes."""
    by_node = work.dense.spare[2:]
    if next_frame_is_inside(work.dense, step):
        split_by_node(work.rates[0], by_node, work.rate.modes)
    make_frames(work.dense, by_node, work.v, work.rate.modes, step)


@kernel
def advance(work: Work, t0: float, dt: float, first: int, count: int) -> int:
    """Take `count` steps from the step `first`, and return how many of them were good."""
    v, stage, modes = work.v, work.rate.stage, work.rate.modes
    rate, before = work.rates[0], work.dense.before
    _make_frames(work, first)
    for done in range(count):
        row = first + done - work.table_start[0]
        for k in range(modes):  # the first guess: G stays as the last step left it
            put(rate, k, complex(rate[k, 0, LAST_NODE], rate[k, 1, LAST_NODE]))
        if not _sweeps_converge(work, row):
            work.limits.status[0] = NOT_CONVERGED
            return done
        if len(work.rate.rotation):
            rotation = work.rate.rotation[row]
            for k in range(modes):
                put(stage, k, at(stage, k) * at(rotation, k))
        power = 0.0
        for k in range(modes):
            put(before, k, at(v, k))
            v[0, k], v[1, k] = stage[k, 0, LAST_NODE], stage[k, 1, LAST_NODE]
            power += abs_squared(at(v, k))
        if not within_limits(work.limits, v, power):
            return done
        _make_frames(work, first + done + 1)
    return count


ENTRIES = (advance,)
