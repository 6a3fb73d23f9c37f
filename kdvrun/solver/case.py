"""One case from its settings to its result, on disk or in memory."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from kdvrun.config.settings import Settings
from kdvrun.options import Array
from kdvrun.solver.accuracy.search import choose_grid
from kdvrun.solver.control import Control
from kdvrun.solver.diagnosis import failure_message, run_warnings, shortfall_message
from kdvrun.solver.integrate import Run, integrate
from kdvrun.solver.journal import Journal
from kdvrun.storage.result import HISTORIES, Facts, Gauges, Result
from kdvrun.storage.resultfile import write_result
from kdvrun.version import __version__

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def partial_folder(file: Path) -> Path:
    """Where an unfinished case keeps its frames and its checkpoint."""
    return file.parent / ".partial" / file.stem


def discard_partial(file: Path) -> None:
    shutil.rmtree(partial_folder(file), ignore_errors=True)


def solve_to_file(settings: Settings, file: Path, control: Control) -> None:
    """Write the result file, resuming if possible. A breakdown is a result too."""
    facts, journal = _solve(settings, partial_folder(file), control)
    file.parent.mkdir(parents=True, exist_ok=True)
    frames = map(_frame_arrays, journal.frames.blocks())
    gauges = None
    if settings.output.gauges:
        samples = ((rows[:, 0], rows[:, 1:]) for rows in journal.gauges.blocks())
        gauges = Gauges(np.array(settings.output.gauges), len(journal.gauges), samples)
    write_result(file, facts, len(journal.frames), frames, gauges, vars(settings.units))
    discard_partial(file)


def solve_in_memory(settings: Settings, control: Control | None = None) -> Result:
    facts, journal = _solve(settings, None, control or Control())
    arrays = _frame_arrays(next(journal.frames.blocks()))
    if settings.output.gauges:
        t, *u = next(journal.gauges.blocks()).T
        arrays |= {
            "gauge_x": np.array(settings.output.gauges),
            "gauge_t": t,
            "gauge_u": np.array(u),
        }
    return Result(facts, lambda name, rows: arrays[name][rows], None)


def _frame_arrays(rows: Array) -> dict[str, Array]:
    x, u = np.hsplit(rows[:, len(HISTORIES) :], 2)
    return {**dict(zip(HISTORIES, rows.T, strict=False)), "x": x, "u": u}


def _solve(settings: Settings, folder: Path | None, control: Control) -> tuple[Facts, Journal]:
    if settings.domain.points and settings.time.step:
        run = integrate(settings, Journal(folder), control)
        return _facts(run, run_warnings(run, settings, control)), run.journal
    choice = choose_grid(settings, folder, control)
    facts = replace(
        _facts(choice.run, [*choice.notes, *run_warnings(choice.run, settings, control)]),
        accuracy=choice.target,
        estimated_error=choice.estimate,
        search_cost=choice.search_cost,
    )
    if choice.shortfall:
        message = shortfall_message(settings, choice)
        if choice.usable:
            facts = replace(facts, warnings=(*facts.warnings, message))
        else:
            facts = replace(facts, status="not-converged", message=message)
    return facts, choice.run.journal


def _facts(run: Run, warnings: list[str]) -> Facts:
    settings, position = run.settings, run.position
    config = yaml.dump(
        settings.to_config(), Dumper=_DUMPER, sort_keys=False, default_flow_style=None
    )
    return Facts(
        status=position.status,
        message=""
        if run.ok
        else failure_message(settings, position.status, run.reached, position.place),
        label=settings.label,
        scheme=settings.scheme.name,
        config=config,
        warnings=(*run.journal.warnings, *warnings),
        points=run.points,
        step=float(run.plan.longest_step),
        steps=int(position.step),
        time=float(run.plan.time_at(position.step)),
        seconds=float(position.seconds),
        start=float(settings.domain.start),
        period=settings.domain.period,
        spline_degree=settings.spline_degree,
        kdvrun_version=__version__,
        momentum_range=position.momentum_range,
    )
