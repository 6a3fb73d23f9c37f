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
from kdvrun.solver.accuracy.control.refinement import Refinement, first_tolerances, tightened
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run
from kdvrun.storage.result import COMPLETED

_FINEST_TOLERANCE = 2e-15  # of the data's height
_ROUNDINGS_PER_TOLERANCE = 8  # nor is it finer than a run's whole round-off over this number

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
    usable = not shortfall or choice.is_usable_short(target, estimate)
    return Choice(run, target.error, estimate, shortfall, usable, cost, target.notices), outcome


class _Search:
    def __init__(
        self, case: ControlledCase, folder: Path | None, control: Control, limit: float | None
    ) -> None:
        self.case, self.folder, self.control = case, folder, control
        self.spent = 0.0
        """Work so far, in nominal seconds."""
        self._attempts = 0
        self._given_limit = limit
        asked = bool(case.settings.accuracy)
        self._limit = limit or (choice.WORK_LIMIT if asked else choice.UNASKED_WORK_LIMIT)
        patience = choice.PATIENCE if asked else choice.PATIENCE * choice.BRIEF_PATIENCE_SHARE
        self._patience = min(patience, self._limit)

    def _run(self, attempt: Attempt, budget: Budget) -> Outcome:
        """An attempt, which is made again as long as its gauges turn out to need more samples."""
        while True:
            self._attempts += 1
            folder = self.folder and self.folder / f"attempt-{self._attempts}"
            control = self.control.numbered(self._attempts)
            outcome = run_attempt(self.case, attempt, budget, folder, control)
            self.spent += outcome.seconds
            if outcome.status != FEW_GAUGE_SAMPLES:
                return outcome
            gaps = self.case.wants_more_gauge_samples(outcome.position.seen)
            attempt = attempt._replace(gauge_gaps=gaps)

    def best(self) -> tuple[Outcome, Shortfall | None]:
        """The attempt that meets the target, or else the best one and what stopped the search."""
        case, goal = self.case, self.case.target.error
        attempt = Attempt(
            first_tolerances(goal), case.margin_needed(1.0, None), case.first_gauge_gaps()
        )
        box, _ = case.boxes(attempt.margin)
        finest = _FINEST_TOLERANCE * box.height / case.speed_per_u
        refinement = Refinement(case)
        while True:
            is_last = attempt.tolerances.space <= finest
            attainable = Tolerances(*(max(tolerance, finest) for tolerance in attempt.tolerances))
            budget = Budget(math.inf if is_last else goal, self._limit, self._patience)
            outcome = self._run(attempt._replace(tolerances=attainable), budget)
            if outcome.status == TOO_COSTLY:
                return self._best_within_reach(outcome)
            if outcome.status != INACCURATE:
                return outcome, None
            finest = max(finest, outcome.round_off / _ROUNDINGS_PER_TOLERANCE)
            attempt = refinement.after(outcome)

    def _best_within_reach(self, too_costly: Outcome) -> tuple[Outcome, Shortfall]:
        """Start from a coarse attempt, and go on while the next one should be quick enough."""
        survey, goal = self.case.target.survey, self.case.target.error
        shortfall, patience = self._size_of(too_costly), self._patience
        if survey.is_rough(goal):
            shortfall = choice.ROUGH_DATA
            patience = min(patience, choice.PATIENCE * choice.BRIEF_PATIENCE_SHARE)
        coarsest = first_tolerances(max(_COARSEST * survey.range, goal))
        attempt = too_costly.attempt._replace(tolerances=coarsest, margin=1.0)
        first_limit = self._given_limit or choice.WORK_LIMIT
        best = last = self._run(attempt, Budget(math.inf, first_limit, choice.PATIENCE))
        if best.status == TOO_COSTLY:
            raise BeyondLimit
        growth: float = _SETTLING_GROWTH
        while last.status == COMPLETED and growth * last.seconds <= patience:
            attempt = tightened(self.case, last.attempt, _SETTLING_CUT)
            if attempt.tolerances.space <= too_costly.attempt.tolerances.space:
                break
            outcome = self._run(attempt, Budget(math.inf, 2 * patience, patience))
            growth, last = outcome.seconds / last.seconds, outcome
            if outcome.status == COMPLETED and outcome.estimate < best.estimate:
                best = outcome
        return best, shortfall

    def _size_of(self, outcome: Outcome) -> Shortfall:
        _, box = self.case.boxes(outcome.attempt.margin)
        steps = outcome.position.step * box.span / outcome.elapsed if outcome.elapsed else None
        return choice.beyond_size(box.points_for(outcome.modes), steps)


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
