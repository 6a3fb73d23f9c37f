"""The controlled search: attempts at ever smaller tolerances, until a pair of runs agrees."""

import math
from dataclasses import replace
from pathlib import Path

from kdvrun.schemes.spectral.controlled.box import OpenBox
from kdvrun.schemes.spectral.controlled.run import Tolerances
from kdvrun.schemes.spectral.scheme import COLLOCATION
from kdvrun.solver.accuracy import choice
from kdvrun.solver.accuracy.choice import BeyondLimit, Choice, Obstacle, Shortfall, may_be_chaotic
from kdvrun.solver.accuracy.control.attempts import (
    FEW_GAUGE_SAMPLES,
    INACCURATE,
    TOO_COSTLY,
    Budget,
    Outcome,
    run_attempt,
)
from kdvrun.solver.accuracy.control.blow_up import BLOW_UP, can_blow_up
from kdvrun.solver.accuracy.control.case import Attempt, ControlledCase
from kdvrun.solver.accuracy.control.refinement import Refinement, first_tolerances, tightened
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run
from kdvrun.storage.result import COMPLETED

_FINEST_TOLERANCE = 2e-15  # of the data's height
_ROUNDINGS_PER_TOLERANCE = 8  # nor is it finer than a run's whole round-off over this number

# For seeing whether a wave blows up: the goal as a share of the range, and the most nominal work.
_SCOUT_SHARE, _SCOUT_SECONDS = 1e-5, 6.0
_AMPLIFIED = 1e3  # times the round-off: an error that the finest steps leave has grown by itself

# Towards the best within reach.
_COARSEST = 0.03  # of the range: the first goal
_SETTLING_CUT = 8
_SETTLING_GROWTH = 2  # of the work from one attempt to the next, until it has been seen

_ROUGH_FORCING = Shortfall(
    Obstacle.ROUGH_FORCING, "the forcing or the damping has a sharp edge in x: smooth it"
)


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
        shortfall = _obstacle_at_finest(outcome)
    usable = not shortfall or choice.is_usable_short(target, estimate, shortfall)
    held_until = case.settings.time.start + outcome.held_until if outcome.held_until else None
    found = Choice(run, target.error, estimate, shortfall, usable, cost, target.notices, held_until)
    return found, outcome


def _obstacle_at_finest(outcome: Outcome) -> Shortfall:
    """Why even the attempt with the finest tolerance has missed the goal."""
    if outcome.measured_error > _AMPLIFIED * (outcome.round_off + outcome.unseen_forcing):
        return choice.CHAOS
    return _ROUGH_FORCING if outcome.unseen_forcing > outcome.round_off else choice.ROUND_OFF


class _Search:
    def __init__(
        self, case: ControlledCase, folder: Path | None, control: Control, limit: float | None
    ) -> None:
        self.case, self.folder, self.control = case, folder, control
        self.spent = 0.0
        """Work so far, in nominal seconds."""
        self._attempts = 0
        self._has_scouted = False
        self._given_limit = limit
        asked = bool(case.settings.accuracy)
        # In chaos only the finest attempt shows how long even a default accuracy holds.
        in_full = asked or may_be_chaotic(case.target)
        self._limit = limit or (choice.WORK_LIMIT if in_full else choice.UNASKED_WORK_LIMIT)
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
            if outcome.status in (TOO_COSTLY, INACCURATE) and (found := self._blow_up(attempt)):
                return found, None
            if outcome.status == TOO_COSTLY:
                return self._best_within_reach(outcome)
            if outcome.status != INACCURATE:
                return outcome, None
            finest = max(finest, outcome.round_off / _ROUNDINGS_PER_TOLERANCE)
            attempt = refinement.after(outcome)

    def _blow_up(self, attempt: Attempt) -> Outcome | None:
        """A brief attempt, if it ends in a blow-up, which no accuracy survives. It is made once."""
        box, _ = self.case.boxes(attempt.margin)
        if self._has_scouted or not can_blow_up(box):
            return None
        self._has_scouted, size = True, self.case.target.survey.range
        seconds = min(_SCOUT_SECONDS, self._limit)
        outcome = self._run(
            attempt._replace(tolerances=first_tolerances(_SCOUT_SHARE * size)),
            Budget(choice.COARSE_ERROR * size, seconds, seconds, forecasts=False),
        )
        return outcome if outcome.status == BLOW_UP else None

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
