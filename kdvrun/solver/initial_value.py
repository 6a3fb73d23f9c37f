"""Solving an initial-value problem, whose marched states are its frames as they are."""

from pathlib import Path

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.accuracy.search import choose_grid
from kdvrun.solver.case import Solved, facts_of, with_search, with_shortfall
from kdvrun.solver.control import Control
from kdvrun.solver.diagnosis import failure_message, run_notices
from kdvrun.solver.integrate import Run, integrate
from kdvrun.solver.journal import Journal
from kdvrun.storage.result import HISTORIES, Facts, Gauges

_HIGH_ORDER = 4  # in space: a scheme of a lower order is slow to reach a small error


def solve_initial_value(settings: Settings, folder: Path | None, control: Control) -> Solved:
    """Run on the given grid, or else search for one. With a `folder`, the work can be resumed."""
    if settings.has_grid:
        run = integrate(settings, Journal(folder), control)
        facts = _facts(run, run_notices(run, settings, control))
    else:
        choice = choose_grid(settings, folder, control)
        run = choice.run
        facts = _facts(run, [*choice.notices, *run_notices(run, settings, control)])
        facts = with_search(facts, choice)
        if choice.shortfall:
            facts = with_shortfall(facts, settings, choice, choice.shortfall, _advice(settings))
    frames = run.journal.frames
    return Solved(facts, len(frames), map(_frame_arrays, frames.blocks()), _gauges(run))


def _facts(run: Run, notices: list[Notice]) -> Facts:
    message = ""
    if not run.ok:
        status, place = run.position.status, run.position.place
        message = failure_message(run.settings, status, run.reached, place)
    return facts_of(run, notices, message)


def _advice(settings: Settings) -> str:
    """What to do about an accuracy that was not met."""
    space_order, _ = settings.scheme.declared_orders()
    if space_order < _HIGH_ORDER and settings.domain.period is not None:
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
