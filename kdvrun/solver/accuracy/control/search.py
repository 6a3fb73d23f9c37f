"""The controlled search: attempts at ever smaller tolerances, until a pair of runs agrees."""

import math
from dataclasses import replace
from pathlib import Path

from kdvrun.schemes.spectral.controlled.box import OpenBox
from kdvrun.schemes.spectral.controlled.run import Tolerances
from kdvrun.schemes.spectral.scheme import COLLOCATION
from kdvrun.solver.accuracy import choice
from kdvrun.solver.accuracy.choice import BeyondLimit, Choice, Obstacle, Shortfall
from kdvrun.solver.accuracy.control.attempts import (
    FEW_GAUGE_SAMPLES,
    INACCURATE,
    TOO_COSTLY,
    Budget,
    Outcome,
    run_attempt,
)
from kdvrun.solver.accuracy.control.case import Attempt, ControlledCase
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run
from kdvrun.storage.result import COMPLETED

_FIRST_SHARE = 1 / 3  # of the goal: the first tolerance, at which most pairs agree
_FINEST_TOLERANCE = 2e-15  # of the data's height
_ROUNDINGS_PER_TOLERANCE = 8  # nor is it finer than a run's whole round-off over this number

# From one attempt to the next.
_LEAST_CUT, _MOST_CUT = 2, 4096
_MOST_GROWTH = 100  # that is expected of an error which was seen early
_SAFETY = 2  # on the cut that would just meet the goal
_DEAR_SHARE = 0.75  # of the work: if the finer run takes more, a cut is dear and has less safety
_DEAR_SAFETY = 1.1
_MARGIN_POWER, _LEAST_MARGIN_GROWTH = 0.1, 1.1  # the margin grows as that power of the cut
_ROUGH_SPACE_CUT = 1.4  # which doubles the modes of a jump
_ROUGH_TIME_CUT, _LEAST_TIME_SHARE = 8, 1 / 20  # until it is that share of the tolerance in space

# Towards the best within reach.
_COARSEST = 0.03  # of the range: the first goal
_SETTLING_CUT = 8
_SETTLING_GROWTH = 2  # of the work from one attempt to the next, until it has been seen

_ROUGH_FORCING = Shortfall(Obstacle.ROUGH_FORCING, "the forcing has a sharp edge in x: smooth it")


def choose_by_control(
    case: ControlledCase, folder: Path | None, control: Control, limit: float | None = None
) -> tuple[Choice, Outcome]:
    """The choice for a case, and the attempt that it came from, whose work is at most `limit`."""
    search = _Search(case, folder, control, limit)
    outcome, shortfall = search.best()
    target, run = case.target, _as_run(case, outcome)
    cost = search.spent / outcome.fine_seconds if outcome.fine_seconds else 1.0
    if not run.ok:
        return Choice(run, target.error, None, None, False, cost, target.notices), outcome
    estimate = outcome.estimate
    if estimate <= target.error:
        shortfall = None
    elif shortfall is None:
        is_forcing = outcome.unseen_forcing > outcome.round_off
        shortfall = _ROUGH_FORCING if is_forcing else choice.ROUND_OFF
    usable = not shortfall or choice.is_usable_short(case.settings, estimate, target.survey.range)
    return Choice(run, target.error, estimate, shortfall, usable, cost, target.notices), outcome


class _Search:
    def __init__(
        self, case: ControlledCase, folder: Path | None, control: Control, limit: float | None
    ) -> None:
        self.case, self.folder, self.control = case, folder, control
        self.spent = 0.0
        """Work so far, in nominal seconds."""
        self._attempts = 0
        self._gauge_gaps = case.first_gauge_gaps()
        self._given_limit = limit
        asked = bool(case.settings.accuracy)
        self._limit = limit or (choice.WORK_LIMIT if asked else choice.UNASKED_WORK_LIMIT)
        patience = choice.PATIENCE if asked else choice.PATIENCE * choice.BRIEF_PATIENCE_SHARE
        self._patience = min(patience, self._limit)

    def _run(self, tolerances: Tolerances, margin: float, budget: Budget) -> Outcome:
        """An attempt, which is made again as long as its gauges turn out to need more samples."""
        while True:
            self._attempts += 1
            folder = self.folder and self.folder / f"attempt-{self._attempts}"
            attempt = Attempt(tolerances, margin, self._gauge_gaps)
            control = self.control.numbered(self._attempts)
            outcome = run_attempt(self.case, attempt, budget, folder, control)
            self.spent += outcome.seconds
            more_gaps = self.case.wants_more_gauge_samples(outcome.position.seen)
            self._gauge_gaps = more_gaps or self._gauge_gaps
            if outcome.status != FEW_GAUGE_SAMPLES:
                return outcome

    def best(self) -> tuple[Outcome, Shortfall | None]:
        """The attempt that meets the target, or else the best one and what stopped the search."""
        goal, margin = self.case.target.error, self.case.margin_needed(1.0, None)
        box, _ = self.case.boxes(margin)
        finest = _FINEST_TOLERANCE * box.height / self.case.speed_per_u
        tolerances = _first_tolerances(goal)
        while True:
            is_last = tolerances.space <= finest
            budget = Budget(math.inf if is_last else goal, self._limit, self._patience)
            attainable = Tolerances(*(max(tolerance, finest) for tolerance in tolerances))
            outcome = self._run(attainable, margin, budget)
            if outcome.status == TOO_COSTLY:
                return self._best_within_reach(outcome)
            if outcome.status != INACCURATE:
                return outcome, None
            needed = self.case.margin_needed(margin, outcome.position.seen["last_spectrum"])
            if needed > margin:
                margin = needed
                continue
            finest = max(finest, outcome.round_off / _ROUNDINGS_PER_TOLERANCE)
            cut = _cut_after(outcome, goal)
            if self._is_rough(tolerances):
                tolerances, cut = _for_rough_data(tolerances), _ROUGH_SPACE_CUT
            else:
                tolerances = tolerances.scaled(1 / cut)
            margin = _wider(margin, cut)

    def _best_within_reach(self, too_costly: Outcome) -> tuple[Outcome, Shortfall]:
        """Start from a coarse attempt, and go on while the next one should be quick enough."""
        survey, goal = self.case.target.survey, self.case.target.error
        shortfall, patience = self._size_of(too_costly), self._patience
        if survey.is_rough(goal):
            shortfall = choice.ROUGH_DATA
            patience = min(patience, choice.PATIENCE * choice.BRIEF_PATIENCE_SHARE)
        out_of_reach = too_costly.attempt.tolerances.space
        tolerances = _first_tolerances(max(_COARSEST * survey.range, goal))
        first_limit = self._given_limit or choice.WORK_LIMIT
        best = last = self._run(tolerances, 1.0, Budget(math.inf, first_limit, choice.PATIENCE))
        if best.status == TOO_COSTLY:
            raise BeyondLimit
        growth: float = _SETTLING_GROWTH
        while last.status == COMPLETED and growth * last.seconds <= patience:
            if self._is_rough(tolerances):
                tolerances, cut = _for_rough_data(tolerances), _ROUGH_SPACE_CUT
            else:
                tolerances, cut = tolerances.scaled(1 / _SETTLING_CUT), _SETTLING_CUT
            if tolerances.space <= out_of_reach:
                break
            margin = _wider(last.attempt.margin, cut)
            outcome = self._run(tolerances, margin, Budget(math.inf, 2 * patience, patience))
            growth, last = outcome.seconds / last.seconds, outcome
            if outcome.status == COMPLETED and outcome.estimate < best.estimate:
                best = outcome
        return best, shortfall

    def _is_rough(self, tolerances: Tolerances) -> bool:
        """Whether the data would take several times the modes for half the tolerance."""
        box, _ = self.case.boxes(1.0)
        error = tolerances.space / self.case.to_u(box)
        return box.data(error).is_rough(2 * error)

    def _size_of(self, outcome: Outcome) -> Shortfall:
        _, box = self.case.boxes(outcome.attempt.margin)
        steps = outcome.position.step * box.span / outcome.elapsed if outcome.elapsed else None
        return choice.beyond_size(box.points_for(outcome.modes), steps)


def _first_tolerances(goal: float) -> Tolerances:
    return Tolerances(time=_FIRST_SHARE * goal, space=_FIRST_SHARE * goal)


def _for_rough_data(tolerances: Tolerances) -> Tolerances:
    """The next tolerances, where each halving of that in space would take several times the modes.

    Such data shed ripples, whose errors in time add up while that of the missing ones does not.
    """
    time_cut = (
        _ROUGH_TIME_CUT
        if tolerances.time > _LEAST_TIME_SHARE * tolerances.space
        else _ROUGH_SPACE_CUT
    )
    return Tolerances(tolerances.time / time_cut, tolerances.space / _ROUGH_SPACE_CUT)


def _cut_after(outcome: Outcome, goal: float) -> float:
    """How many times smaller the next tolerance should be. The error is about in proportion to it.

    It is a power of two, so that the last digits of an error cannot change the next attempt.
    """
    excess = outcome.measured_error * min(outcome.error_growth, _MOST_GROWTH) / goal
    is_dear = outcome.fine_seconds > _DEAR_SHARE * outcome.seconds
    cut = excess * (_DEAR_SAFETY if is_dear else _SAFETY)
    return 2.0 ** math.ceil(math.log2(min(max(cut, _LEAST_CUT), _MOST_CUT)))


def _wider(margin: float, cut: float) -> float:
    """The margin that goes with a tolerance that is so many times smaller."""
    return round(margin * max(cut**_MARGIN_POWER, _LEAST_MARGIN_GROWTH), 2)


def _as_run(case: ControlledCase, outcome: Outcome) -> Run:
    """The finer run of an attempt. Its settings have its most points and its shortest step."""
    settings, attempt, position = case.settings, outcome.attempt, outcome.position
    _, box = case.boxes(attempt.margin)
    options: dict[str, float] = {"time_order": COLLOCATION}
    if isinstance(box, OpenBox):
        options["margin"] = round(box.margin, 2)
    scheme = settings.scheme.model_copy(update=options)
    output = settings.output.fixed(settings.time)
    points, step = box.points_for(outcome.modes), outcome.shortest_step
    settings = replace(settings, scheme=scheme, output=output).resolved(points, step)
    time = (
        settings.time.end if outcome.elapsed == box.span else settings.time.start + outcome.elapsed
    )
    return Run(settings, position, outcome.journal, step, time, reached=time)
