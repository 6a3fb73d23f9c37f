"""The time loop of collocation under control. It returns whenever it needs something of Python."""

import math

from kdvrun.schemes.kernels.jit import kernel
from kdvrun.schemes.spectral.controlled.coefficients import freeze, set_weights
from kdvrun.schemes.spectral.controlled.frames import copy_spectrum, make_frames
from kdvrun.schemes.spectral.controlled.ripples import log_growth
from kdvrun.schemes.spectral.controlled.rule import (
    REJECTED,
    judge_step,
    plan_step,
    reject_unsettled,
)
from kdvrun.schemes.spectral.controlled.sweeps import carry_over, guess_rates, sweep
from kdvrun.schemes.spectral.controlled.workspace import (
    BUFFER_FULL,
    ENDED,
    NEEDS_TERMS,
    PROCEED,
    Work,
)


@kernel
def _record(work: Work, error: float, size: float) -> None:
    """Count and log the step that has just been taken."""
    status, log, counts = work.status, work.log, work.counts
    step, top = status.step[0], work.rate.modes - 1
    status.time[0] += step
    status.steps[0] += 1
    status.shortest_step[0] = min(status.shortest_step[0], step)
    status.most_modes[0] = max(status.most_modes[0], work.rate.modes)
    status.size[0] = max(status.size[0], size)
    status.log_decay[0] += log_growth(work, 0)
    status.local_error[0] = max(status.local_error[0] * math.exp(log_growth(work, top)), error)
    status.worst_local_error[0] = max(status.worst_local_error[0], status.local_error[0])

    row = counts.logged[0]
    log.end[row], log.step[row], log.modes[row] = status.time[0], step, work.rate.modes
    log.landing[row] = work.course.landing[counts.piece[0]]
    if work.aim.keeps_ends[0]:
        copy_spectrum(work.v, work.ends[row])
    counts.logged[0] += 1


@kernel
def _try_step(work: Work) -> None:
    """Take the planned step, unless the rule rejects it."""
    work.status.is_planned[0] = 0
    if len(work.rate.rotation):
        freeze(work)
    if len(work.rate.rotation) or not work.counts.has_weights[0]:
        set_weights(work)
        work.counts.has_weights[0] = 1
    guess_rates(work)
    sweeps, size = sweep(work)
    if sweeps == 0:
        reject_unsettled(work)
        return
    error = judge_step(work, sweeps, size)
    if error != REJECTED:
        carry_over(work)
        _record(work, error, size)


@kernel
def advance(work: Work, t0: float, dt: float, first: int, count: int) -> int:
    """Take up to `count` steps, and return why it stopped. It uses no other argument."""
    status, counts = work.status, work.counts
    counts.logged[0] = counts.made[0] = counts.sweeps[0] = 0
    while True:
        if not status.is_planned[0]:
            if not make_frames(work):
                return BUFFER_FULL
            if status.time[0] == work.aim.end[0]:
                return ENDED
            if counts.logged[0] == count:
                return PROCEED
            need = plan_step(work)
            if need != PROCEED:
                return need
            if work.aim.varies[0]:
                return NEEDS_TERMS
        _try_step(work)


ENTRIES = (advance,)
