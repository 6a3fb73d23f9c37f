"""Dense output: frames inside a step, from the polynomial that the step makes of G.

Let τ be the share of the step, y = 2τ − 1, z = L Δt and Δt G = Σ g_n y^n. If q = Σ q_n y^n is any
solution of 2 q' = z q + Δt G, then

    v(τ) = v(0) + (e^(τ z) − 1)(v(0) − q(−1)) + q(y) − q(−1).

Where |z| is large, q is a polynomial, found downwards. Elsewhere it is a series, found upwards.
"""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.lanes import ONE, at, put, scaled
from kdvrun.schemes.spectral.workspace import DenseOutput

_EXP_TERMS = 10  # of the series for e^z − 1, which reach round-off for |z| below 1/8


@kernel
def _set_g(work: DenseOutput, rates: Array, modes: int) -> None:
    """Set the coefficients g from G at the stages."""
    for n in range(len(work.g)):
        row = work.g[n]
        for k in range(modes):
            put(row, k, 0j)
        for j in range(len(rates)):
            rate, share = rates[j], work.powers[n, j]
            for k in range(modes):
                put(row, k, at(row, k) + scaled(share, at(rate, k)))


@kernel
def _set_q_downwards(work: DenseOutput, modes: int) -> None:
    """Set q_n = (2 (n + 1) q_(n+1) − g_n)/z where |z| is large, and zero elsewhere."""
    inverse, last = work.inverse, work.spare[0]
    for k in range(modes):
        put(last, k, 0j)
    for n in range(len(work.g) - 1, -1, -1):
        row, term = work.g[n], work.q[n]
        for k in range(modes):
            put(last, k, (scaled(2.0 * (n + 1), at(last, k)) - at(row, k)) * at(inverse, k))
            put(term, k, at(last, k))


@kernel
def _add_q_upwards(work: DenseOutput) -> None:
    """Add q_(n+1) = (z q_n + g_n)/(2 (n + 1)), from q_0 = 0, where |z| is small."""
    z, small, last = work.z, work.small, work.spare[0]
    size, modes = len(work.g), work.small_end[0]
    for k in range(modes):
        put(last, k, 0j)
    for n in range(len(work.q) - 2):
        row, term = work.g[min(n, size - 1)], work.q[n + 1]
        scale = 0.5 / (n + 1)
        # Factors of 0 or 1, and `small`, stand for branches, so that one vector loop serves all.
        has_g = 1.0 if n < size else 0.0
        has_downward_term = 1.0 if n + 1 < size else 0.0
        for k in range(modes):
            new = at(z, k) * at(last, k) + scaled(has_g, at(row, k))
            put(last, k, scaled(scale * small[k], new))
            put(term, k, scaled(has_downward_term, at(term, k)) + at(last, k))


@kernel
def _evaluate_q(work: DenseOutput, y: float, total: Array, modes: int) -> None:
    """Set `total` to q(y), by Horner's rule."""
    for k in range(modes):
        put(total, k, 0j)
    for n in range(len(work.q) - 2, -1, -1):
        term = work.q[n]
        end = modes if n < len(work.g) else work.small_end[0]  # only a series has further terms
        for k in range(end):
            put(total, k, scaled(y, at(total, k)) + at(term, k))


@kernel
def expm1_in_place(z: Array, modes: int, halvings: int) -> None:
    """Replace z by e^z − 1: by a series for z/2^halvings, which is below 1/8, and by doubling."""
    for k in range(modes):
        part = scaled(1 / (1 << halvings), at(z, k))
        total = scaled(1 / _EXP_TERMS, part)
        for n in range(_EXP_TERMS - 1, 0, -1):
            total = scaled(1 / n, part) * (total + ONE)
        put(z, k, total)
    for _ in range(halvings):
        for k in range(modes):
            put(z, k, at(z, k) * (at(z, k) + 2 * ONE))


@kernel
def prepare_frames(work: DenseOutput, rates: Array, modes: int) -> None:
    """Find q for the last step, from `rates`, which are G at its stages."""
    _set_g(work, rates, modes)
    _set_q_downwards(work, modes)
    _add_q_upwards(work)
    _evaluate_q(work, -1.0, work.q[len(work.q) - 1], modes)


@kernel
def frame_inside(work: DenseOutput, share: float, change: Array, frame: Array, modes: int) -> None:
    """Set `frame` to v(τ) at that share of the last step. `change` is e^(τ z) − 1."""
    before, q_at_start = work.before, work.q[len(work.q) - 1]
    _evaluate_q(work, 2 * share - 1, frame, modes)
    for k in range(modes):
        free = at(change, k) * (at(before, k) - at(q_at_start, k))
        put(frame, k, at(before, k) + (free + (at(frame, k) - at(q_at_start, k))))


@formula
def frames_remain(work: DenseOutput) -> bool:
    """Whether some of the wanted frames have yet to be made."""
    return bool(work.made[0] < work.wanted[0])


@formula
def next_frame_is_inside(work: DenseOutput, step: int) -> bool:
    """Whether the next frame lies within the step that has led up to `step`."""
    return bool(frames_remain(work) and work.places[work.made[0]] < step)


@kernel
def make_frames(work: DenseOutput, rates: Array, v: Array, modes: int, step: int) -> None:
    """Make the frames up to `step`, where the run now is. `rates` are G in the last step."""
    made, change = work.made, work.spare[1]
    if next_frame_is_inside(work, step):
        prepare_frames(work, rates, modes)
    while frames_remain(work) and work.places[made[0]] <= step:
        frame = work.frames[made[0]]
        if next_frame_is_inside(work, step):
            share = work.places[made[0]] - (step - 1)
            for k in range(modes):
                put(change, k, scaled(share, at(work.z, k)))
            expm1_in_place(change, modes, work.halvings[0])
            frame_inside(work, share, change, frame, modes)
        else:
            for k in range(modes):
                put(frame, k, at(v, k))
        made[0] += 1
