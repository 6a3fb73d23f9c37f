"""The spectra that a controlled run hands out: at the wanted times, and as its steps end."""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula, kernel
from kdvrun.schemes.spectral.controlled.coefficients import halvings_for, within_a_turn
from kdvrun.schemes.spectral.controlled.workspace import Work
from kdvrun.schemes.spectral.dense_output import expm1_in_place, frame_inside, prepare_frames
from kdvrun.schemes.spectral.lanes import at, put, scaled
from kdvrun.schemes.spectral.stages import split_by_node
from kdvrun.schemes.spectral.weights import LANES


@formula
def _whole_vectors(work: Work) -> int:
    """The number of modes, rounded up so that loops over them take whole vectors."""
    return (work.rate.modes + LANES - 1) // LANES * LANES


@kernel
def turn_back(work: Work, spectrum: Array, share: float, change: Array) -> None:
    """Turn a spectrum at that share of the step by all that the weights leave out of Im L.

    That is the drift, and inside a step the departure of an L that varies. `change` is overwritten,
    and left as the factor less 1.
    """
    step, modes = work.status.step[0], _whole_vectors(work)
    shift = share * step * work.status.drift[0] * work.aim.first_wavenumber[0]
    for k in range(modes):
        put(change, k, complex(0, -shift * k))
    if len(work.rate.rotation) and share < 1:  # the mean of the departure is 0
        y = 2 * share - 1
        for j in range(LANES):
            integral, power, power_at_start = 0.0, y, -1.0  # of ℓ_j, from 0 to the share
            for n in range(LANES):
                integral += work.nodes.powers[n, j] * (power - power_at_start) / (2 * (n + 1))
                power, power_at_start = power * y, -power_at_start
            for k in range(work.rate.modes):
                change[1, k] += step * integral * (work.symbol[k, 1, j] - work.frozen[1, k])
    for k in range(modes):
        put(change, k, within_a_turn(at(change, k)))
    expm1_in_place(change, modes, halvings_for(0.0))
    for k in range(modes):
        put(spectrum, k, at(spectrum, k) + at(spectrum, k) * at(change, k))


@kernel
def make_frames(work: Work) -> bool:
    """Make the frames up to where the run now is. False if a buffer must be emptied first."""
    dense, counts, modes = work.dense, work.counts, _whole_vectors(work)
    now, step = work.status.time[0], work.status.step[0]
    frame, change, by_node = dense.frames[0], dense.spare[1], dense.spare[2:]
    is_prepared = False
    while counts.next_time[0] < len(work.times) and counts.made[0] < len(work.frames):
        time, made = work.times[counts.next_time[0]], work.frames[counts.made[0]]
        if time > now:
            return True
        if time == now:
            copy_spectrum(work.v, made)
        else:
            if not is_prepared:
                split_by_node(work.rates[0], by_node, work.rate.modes)
                prepare_frames(dense, by_node, modes)
                is_prepared = True
            share = 1 - (now - time) / step
            for k in range(modes):
                put(change, k, within_a_turn(scaled(share, at(dense.z, k))))
            expm1_in_place(change, modes, dense.halvings[0])
            frame_inside(dense, share, change, frame, modes)
            if work.status.drift[0] or len(work.rate.rotation):
                turn_back(work, frame, share, change)
            copy_spectrum(frame, made)
        counts.next_time[0] += 1
        counts.made[0] += 1
    return False


@kernel
def copy_spectrum(split: Array, target: Array) -> None:
    """Copy a row of real parts and one of imaginary parts into complex numbers."""
    for k in range(len(target)):
        target[k] = at(split, k)
