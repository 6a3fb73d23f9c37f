"""The time loop of exponential collocation, which `weights` states.

Each sweep evaluates G at all the nodes of the step at once, and integrates it anew. That is
spectral deferred correction (Buvoli, arXiv:1504.05543) with Picard's sweeps, which fill a vector.
"""

from kdvrun.schemes.kernels.jit import kernel
from kdvrun.schemes.spectral.between import inside, keep_frames
from kdvrun.schemes.spectral.lanes import at, parts, put
from kdvrun.schemes.spectral.rate import set_rate, size, sound
from kdvrun.schemes.spectral.weights import LANES
from kdvrun.schemes.spectral.workspace import NOT_CONVERGED, TABLED, Work

_LAST = LANES - 1
_MOST_SWEEPS = 60
_ROUND_OFF, _STALLED = 5e-16, 1e-12


@kernel
def _integrate(work: Work) -> tuple[float, float]:
    """Set the stages from G, and return Σ |change|² and Σ |V|² over them all."""
    v, stage, weights = work.v, work.rate.stage, work.weights
    rate, before = work.rates[0], work.rates[1]
    change = whole = at(stage, work.rate.modes)  # zeros
    for k in range(work.rate.modes):
        row = k * (LANES + 1)
        total = at(weights, row) * at(v, k)
        for j in range(LANES):
            total = total + at(weights, row + 1 + j) * complex(rate[k, 0, j], rate[k, 1, j])
        moved, new = total - at(before, k), total + at(v, k)
        change, whole = change + parts(moved, moved), whole + parts(new, new)
        put(before, k, total)
        put(stage, k, new)
    sums = work.rate.packed
    put(sums, 0, change)
    put(sums, 1, whole)
    changed = power = 0.0
    for j in range(LANES):
        changed += sums[0, 0, j] + sums[0, 1, j]
        power += sums[1, 0, j] + sums[1, 1, j]
    return changed, power


@kernel
def _settles(work: Work, row: int) -> bool:
    """Sweep until the change is within the tolerance, or is rounding."""
    least = _integrate(work)[0]
    for sweep in range(_MOST_SWEEPS):
        set_rate(work.rate, work.rates[0], row)
        change, power = _integrate(work)
        stalled = sweep > 0 and change >= least
        if change <= work.tolerance + (_STALLED if stalled else _ROUND_OFF) ** 2 * power:
            return bool(power < 1e300)
        least = least if stalled else change
        if not change < 1e6 * least:
            break
    return False


@kernel
def _keep(work: Work, step: int) -> None:
    rate, by_node = work.rates[0], work.between.spare[2:]
    if inside(work.between, step):
        for k in range(work.rate.modes):
            for j in range(LANES):
                by_node[j, 0, k], by_node[j, 1, k] = rate[k, 0, j], rate[k, 1, j]
    keep_frames(work.between, by_node, work.v, work.rate.modes, step)


@kernel
def advance(work: Work, t0: float, dt: float, first: int, count: int) -> int:
    """Take `count` steps from the step `first`, and return how many of them were good."""
    v, stage, modes, rate = work.v, work.rate.stage, work.rate.modes, work.rates[0]
    before = work.between.before
    _keep(work, first)
    for done in range(count):
        row = first + done - work.between.marks[TABLED]
        for k in range(modes):  # the first guess: G stays as the last step left it
            put(rate, k, complex(rate[k, 0, _LAST], rate[k, 1, _LAST]))
        if not _settles(work, row):
            work.limits.verdict[0] = NOT_CONVERGED
            return done
        if len(work.rate.turn):
            turn = work.rate.turn[row]
            for k in range(modes):
                put(stage, k, at(stage, k) * at(turn, k))
        power = 0.0
        for k in range(modes):
            put(before, k, at(v, k))
            v[0, k], v[1, k] = stage[k, 0, _LAST], stage[k, 1, _LAST]
            power += size(at(v, k))
        if not sound(work.limits, v, power):
            return done
        _keep(work, first + done + 1)
    return count


ENTRIES = (advance,)
