"""One case from its settings to its result, on disk or in memory."""

import shutil
from dataclasses import replace
from pathlib import Path

import yaml

from kdvrun.config.settings import Settings
from kdvrun.solver.accuracy.search import choose_grid
from kdvrun.solver.control import Control
from kdvrun.solver.diagnosis import failure_message, run_warnings, shortfall_message
from kdvrun.solver.integrate import Run, integrate
from kdvrun.solver.journal import Journal
from kdvrun.storage.result import Facts, Result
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
    write_result(file, facts, len(journal), journal.blocks())
    discard_partial(file)


def solve_in_memory(settings: Settings, control: Control | None = None) -> Result:
    facts, journal = _solve(settings, None, control or Control())
    arrays = journal.rows(0, len(journal))
    return Result(facts, lambda name, rows: arrays[name][rows], None)


def _solve(settings: Settings, folder: Path | None, control: Control) -> tuple[Facts, Journal]:
    if settings.domain.points and settings.time.step:
        run = integrate(settings, Journal(settings.domain.points, folder), control)
        return _facts(run, run_warnings(run)), run.journal
    choice = choose_grid(settings, folder, control)
    facts = replace(
        _facts(choice.run, run_warnings(choice.run, chosen_points=not settings.domain.points)),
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
        message="" if run.ok else failure_message(run),
        label=settings.label,
        scheme=settings.scheme.name,
        config=config,
        warnings=(*run.journal.warnings, *warnings),
        points=run.journal.points,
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
