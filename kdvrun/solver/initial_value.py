"""Solving an initial-value problem, whose marched states are its frames as they are."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.schemes.spectral.scheme import failure_place
from kdvrun.solver.accuracy.choice import Choice, Obstacle, Shortfall, is_controlled
from kdvrun.solver.accuracy.control.blow_up import BLOW_UP
from kdvrun.solver.accuracy.control.initial_value import ControlledInitialValue
from kdvrun.solver.accuracy.control.search import choose_by_control
from kdvrun.solver.accuracy.ladder.search import climb_ladder
from kdvrun.solver.accuracy.ladder.trials import Trials
from kdvrun.solver.accuracy.target import HIGH_ORDER, Target
from kdvrun.solver.case import Solved, facts_of, with_search, with_shortfall
from kdvrun.solver.control import Control
from kdvrun.solver.diagnosis import (
    blow_up_message,
    controlled_notices,
    failure_message,
    run_notices,
)
from kdvrun.solver.integrate import Run, integrate
from kdvrun.solver.journal import Journal
from kdvrun.storage.result import HISTORIES, Facts, Gauges


def solve_initial_value(settings: Settings, folder: Path | None, control: Control) -> Solved:
    """Run on the given grid, or else to an accuracy. With a `folder`, the work can be resumed."""
    if is_controlled(settings):
        return _solve_by_control(settings, folder, control)
    if settings.has_grid:
        run = integrate(settings, Journal(folder), control)
        facts = _facts(settings, run, run_notices(run, settings, control))
    else:
        choice = climb_ladder(Trials(Target(settings), folder, control))
        run = choice.run
        facts = _chosen_facts(settings, choice, run_notices(run, settings, control))
    frames = run.journal.frames
    return Solved(facts, len(frames), map(_frame_arrays, frames.blocks()), _gauges(run))


def _solve_by_control(settings: Settings, folder: Path | None, control: Control) -> Solved:
    case = ControlledInitialValue(Target(settings))
    choice, outcome = choose_by_control(case, folder, control)
    run, seen = choice.run, outcome.position.seen
    wave_range = 0.0
    if settings.output.points or not run.ok:
        x, u = seen["last"] = case.last_state(outcome)
        wave_range = max(float(np.ptp(u)), case.first_range())
        if not run.ok:
            run.position.place = failure_place(x, u, run.position.status)
    notices = [*case.notices(outcome), *controlled_notices(run, wave_range)]
    facts = _chosen_facts(settings, choice, notices)
    if facts.status == BLOW_UP:
        facts = replace(facts, message=blow_up_message(settings, run, seen["blow_up_time"]))
    return Solved(facts, seen["frames"], case.frames(outcome), _gauges(run))


def _chosen_facts(settings: Settings, choice: Choice, notices: list[Notice]) -> Facts:
    facts = with_search(_facts(settings, choice.run, [*choice.notices, *notices]), choice)
    if choice.shortfall is None:
        return facts
    return with_shortfall(
        facts, settings, choice, choice.shortfall.cause, _advice(settings, choice.shortfall)
    )


def _facts(asked: Settings, run: Run, notices: list[Notice]) -> Facts:
    message = ""
    if not run.ok and run.position.status != BLOW_UP:
        settings = asked if is_controlled(asked) else run.settings  # which decide the advice
        message = failure_message(settings, run.position.status, run.reached, run.position.place)
    return facts_of(run, notices, message)


def _advice(settings: Settings, shortfall: Shortfall) -> str:
    """What to do about an accuracy that was not met."""
    if shortfall.obstacle is Obstacle.CHAOS:
        return (
            "later frames are typical of the equation, but not those of these data: end earlier, "
            "or give domain.points and time.step if that will do"
        )
    space_order, _ = settings.scheme.declared_orders()
    if space_order < HIGH_ORDER and settings.domain.period is not None:
        return "ask for less, or use the scheme `spectral`"
    return "ask for less, or give domain.points and time.step"


def _frame_arrays(rows: Array) -> dict[str, Array]:
    """A result's arrays, from rows of the journal."""
    histories, fields = rows[:, : len(HISTORIES)], rows[:, len(HISTORIES) :]
    x, u = np.hsplit(fields, 2)
    return dict(zip(HISTORIES, histories.T, strict=True)) | {"x": x, "u": u}


def _gauges(run: Run) -> Gauges | None:
    places, table = run.settings.output.gauges, run.journal.gauges
    if not places:
        return None
    samples = ((rows[:, 0], rows[:, 1:]) for rows in table.blocks())
    return Gauges(np.array(places), len(table), samples)
