"""Running one attempt's pair until it ends or is given up, with its checkpoints on the way."""

import math
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from kdvrun.schemes.spectral.controlled.allocation import MODE_LADDER, MOST_MODES
from kdvrun.schemes.spectral.controlled.run import step_seconds
from kdvrun.solver.accuracy.choice import COARSE_ERROR
from kdvrun.solver.accuracy.control.blow_up import (
    BLOW_UP,
    blow_up_time,
    can_blow_up,
    note_concentration,
)
from kdvrun.solver.accuracy.control.case import Attempt, ControlledCase
from kdvrun.solver.accuracy.control.pair import TOLERANCE_RATIO, Pair
from kdvrun.solver.control import Control, Stopped
from kdvrun.solver.journal import Journal, Position
from kdvrun.solver.loop import CheckpointClock
from kdvrun.storage.result import COMPLETED

# How an attempt ends, besides completing and breaking down.
INACCURATE, TOO_COSTLY, FEW_GAUGE_SAMPLES = "inaccurate", "too-costly", "few-gauge-samples"

_FEWEST_STEPS = 30  # of both runs together, which must fit into the limit on any number of modes
# A wave breaks once its modes have grown so many times, to so many, within this share of its time.
_BREAKING_GROWTH, _BREAKING_MODES, _BREAKING_SHARE = 8, 2048, 0.05
_LAST_BREAKING_SHARE = 0.25  # which will do for a run that can afford no more modes


class Budget(NamedTuple):
    """When an attempt is given up."""

    error: float
    """The estimate beyond which another attempt is better. It is infinite for the last one."""
    limit: float
    """The most nominal seconds for the whole attempt."""
    patience: float
    """The nominal seconds that it may spend on learning that it is just beyond the limit."""
    forecasts: bool = True
    """Whether it is given up as soon as its pace says that it would pass the limit."""


@dataclass(frozen=True)
class Outcome:
    """How an attempt ended. Its figures are those of the finer run, in the units of u."""

    attempt: Attempt
    position: Position
    journal: Journal
    elapsed: float
    measured_error: float
    error_growth: float
    """The factor by which that error would have grown by the end."""
    held_until: float
    """The time since the start up to which that error was far within the goal."""
    round_off: float
    unseen_forcing: float
    modes: int
    """The most that it had, or that it would have needed."""
    shortest_step: float
    seconds: float
    """The nominal work of both runs."""
    fine_seconds: float

    @property
    def status(self) -> str:
        return self.position.status

    @property
    def estimate(self) -> float:
        """Its error. That is never put below what a single step of the run was allowed."""
        allowed = self.attempt.tolerances.time / TOLERANCE_RATIO
        return max(self.measured_error + self.round_off + self.unseen_forcing, allowed)


def run_attempt(
    case: ControlledCase, attempt: Attempt, budget: Budget, folder: Path | None, control: Control
) -> Outcome:
    """Run a pair, from its checkpoint in `folder` if there is one. Raises `Stopped` on request."""
    journal = Journal(folder)
    position, saved = journal.restore() or (Position(), {})
    if not position.status:  # or else the checkpoint was of an attempt that had ended
        with control.stepping():
            pair = Pair(case, attempt, journal, position.seen)
            try:
                _advance_to_end(pair, saved, budget, position, journal, control)
                position.seen["figures"] = _figures(pair)
                if pair.fine.modes:
                    position.seen["last_spectrum"] = pair.fine.spectrum()
            finally:
                pair.close()
        if position.status in (INACCURATE, TOO_COSTLY, FEW_GAUGE_SAMPLES):
            journal = journal.emptied()
        journal.save_ended(position)
    return Outcome(attempt, position, journal, **position.seen["figures"])


def _advance_to_end(
    pair: Pair,
    saved: dict[str, Any],
    budget: Budget,
    position: Position,
    journal: Journal,
    control: Control,
) -> None:
    most_modes = min(_most_modes(budget.limit), pair.case.most_stored_modes())
    if saved:
        pair.restore(saved, most_modes)
    elif not pair.start(most_modes):
        position.status = TOO_COSTLY
    clock = CheckpointClock()
    while not position.status:
        stopping = control.stop.is_set()
        if stopping or clock.is_due():
            clock.save(lambda: journal.save(position, pair.saved()))
            if stopping:
                raise Stopped
        _report(pair, control)
        began = perf_counter()
        pair.advance()
        position.seconds += perf_counter() - began
        position.step = int(pair.fine.status.steps[0])
        position.status = _ending(pair, budget)


def _most_modes(limit: float) -> int:
    """The most modes on which even a short run is within the limit."""
    affordable = [modes for modes in MODE_LADDER if _FEWEST_STEPS * step_seconds(modes) <= limit]
    return min(max(affordable, default=MODE_LADDER[0]), MOST_MODES)


def _report(pair: Pair, control: Control) -> None:
    run, settings = pair.fine, pair.case.settings
    reached = settings.describe_time(settings.time.start + run.time)
    control.report_reached(run.time / run.box.span, reached, run.box.points_for(run.modes))


def _ending(pair: Pair, budget: Budget) -> str:
    """The status with which the attempt ends after this leg, or nothing if it goes on."""
    if pair.coarse.is_stuck or pair.fine.is_stuck:
        return "diverged"
    _note_growth(pair)
    if _has_broken(pair, _BREAKING_SHARE):
        return "broken"
    floor = pair.round_off + pair.unseen_forcing  # which no other attempt would lower
    if pair.measured_error > max(budget.error - floor, floor):
        return INACCURATE
    if _blows_up(pair):
        return BLOW_UP
    if pair.case.wants_more_gauge_samples(pair.seen):
        return FEW_GAUGE_SAMPLES
    if pair.has_ended:
        return COMPLETED
    if pair.coarse.is_too_large or pair.fine.is_too_large or _is_too_costly(pair, budget):
        return "broken" if _has_broken(pair, _LAST_BREAKING_SHARE) else TOO_COSTLY
    return ""


def _is_too_costly(pair: Pair, budget: Budget) -> bool:
    """Whether the work would be beyond the limit, at the pace so far.

    The first steps are often the dearest, so the nearer the forecast is to the limit, the longer
    the attempt is given to lower it.
    """
    if not pair.fine.time or not budget.forecasts:
        return pair.seconds > budget.patience
    forecast = pair.seconds * pair.fine.box.span / pair.fine.time
    return forecast > budget.limit and pair.seconds > budget.patience * budget.limit / forecast


def _blows_up(pair: Pair) -> bool:
    """Whether the leader's wave blows up, and the follower agrees that it is no error's doing."""
    box = pair.coarse.box
    if not can_blow_up(box):
        return False
    note_concentration(box, pair.last_leg, pair.seen)
    pair.seen["blow_up_time"] = time = blow_up_time(box, pair.seen)
    return time is not None and pair.measured_error < COARSE_ERROR * pair.case.target.survey.range


def _note_growth(pair: Pair) -> None:
    """Remember each new most of the leader's modes, with the time at which it first had them."""
    growth, leg = pair.seen.setdefault("growth", []), pair.last_leg
    for modes, time in zip(leg.modes.tolist(), leg.end.tolist(), strict=True):
        if not growth or modes > growth[-1][0]:
            growth.append((modes, time))


def _has_broken(pair: Pair, share: float) -> bool:
    """Whether the leader's modes grow without bound towards a time that lies within the run."""
    growth, box = pair.seen["growth"], pair.coarse.box
    if not growth or growth[-1][0] < _BREAKING_MODES or not box.scales.can_break:
        return False
    modes, now = growth[-1]
    earlier = [time for fewer, time in growth if _BREAKING_GROWTH * fewer <= modes]
    return bool(earlier) and now - earlier[-1] < min(share * now, box.span - now)


def _figures(pair: Pair) -> dict[str, Any]:
    """The fields of an `Outcome` that the pair gives."""
    status = pair.fine.status
    modes = status.most_modes[0] or pair.fine.modes
    if pair.fine.is_too_large:
        modes = status.wanted_modes[0]
    return {
        "elapsed": pair.fine.time,
        "measured_error": pair.measured_error,
        "error_growth": pair.error_growth,
        "held_until": pair.held_until,
        "round_off": pair.round_off,
        "unseen_forcing": pair.unseen_forcing,
        "modes": math.ceil(modes),
        "shortest_step": float(min(status.shortest_step[0], pair.fine.box.span)),
        "seconds": pair.seconds,
        "fine_seconds": pair.fine.seconds,
    }
