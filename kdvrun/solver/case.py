"""One case from its settings to its result, on disk or in memory."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from kdvrun.config.settings import Settings
from kdvrun.options import Array
from kdvrun.solver.accuracy.search import Choice, choose_grid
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
    solved = _solve(settings, partial_folder(file), control)
    file.parent.mkdir(parents=True, exist_ok=True)
    write_result(file, *solved, vars(settings.units))
    discard_partial(file)


def solve_in_memory(
    settings: Settings, control: Control | None = None, folder: Path | None = None
) -> Result:
    """With a `folder` it keeps checkpoints there, and resumes."""
    facts, _, frames, gauges = _solve(settings, folder, control or Control())
    blocks = list(frames)
    arrays = {key: _joined([block[key] for block in blocks]) for key in blocks[0]}
    if gauges:
        t, u = map(_joined, zip(*gauges.blocks, strict=True))
        arrays |= {"gauge_x": gauges.x, "gauge_t": t, "gauge_u": u.T.copy()}
    return Result(facts, lambda name, rows: arrays[name][rows], None)


def _joined(blocks: Sequence[Array]) -> Array:
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


class _Solved(NamedTuple):
    facts: Facts
    frames: int
    blocks: Iterable[dict[str, Array]]
    gauges: Gauges | None


def _frame_arrays(rows: Array) -> dict[str, Array]:
    x, u = np.hsplit(rows[:, len(HISTORIES) :], 2)
    return {**dict(zip(HISTORIES, rows.T, strict=False)), "x": x, "u": u}


def _solve(settings: Settings, folder: Path | None, control: Control) -> _Solved:
    if settings.flume:
        return _solve_channel(settings, folder, control)
    if settings.domain.points and settings.time.step:
        run = integrate(settings, Journal(folder), control)
        facts = _facts(run, run_warnings(run, settings, control))
    else:
        choice = choose_grid(settings, folder, control)
        run = choice.run
        facts = _facts(run, [*choice.notes, *run_warnings(run, settings, control)])
        facts = _searched(facts, choice, shortfall_message(settings, choice))
    journal, gauges = run.journal, None
    if settings.output.gauges:
        samples = ((rows[:, 0], rows[:, 1:]) for rows in journal.gauges.blocks())
        gauges = Gauges(np.array(settings.output.gauges), len(journal.gauges), samples)
    return _Solved(facts, len(journal.frames), map(_frame_arrays, journal.frames.blocks()), gauges)


def _solve_channel(settings: Any, folder: Path | None, control: Control) -> _Solved:
    from kdvrun.solver.channel import case

    run, choice, own, arrays = case.solve_channel(settings, folder, control)
    facts = replace(_facts(run, []), config=_config(settings), **own)
    facts = _searched(facts, choice, case.shortfall_message(settings, choice))
    x, t, u = (arrays.pop(f"gauge_{axis}") for axis in "xtu")
    return _Solved(facts, len(arrays["t"]), [arrays], Gauges(x, len(t), [(t, u.T)]))


def _searched(facts: Facts, choice: Choice, shortfall: str) -> Facts:
    """With what the search for the grid found, and the words for it if it fell short."""
    facts = replace(
        facts,
        accuracy=choice.target,
        estimated_error=choice.estimate,
        search_cost=choice.search_cost,
    )
    if not choice.shortfall:
        return facts
    if choice.usable:
        return replace(facts, warnings=(*facts.warnings, shortfall))
    return replace(facts, status="not-converged", message=shortfall)


def _config(settings: Settings) -> str:
    return yaml.dump(settings.to_config(), Dumper=_DUMPER, sort_keys=False, default_flow_style=None)


def _facts(run: Run, warnings: list[str]) -> Facts:
    settings, position = run.settings, run.position
    return Facts(
        status=position.status,
        message=""
        if run.ok
        else failure_message(settings, position.status, run.reached, position.place),
        label=settings.label,
        scheme=settings.scheme.name,
        config=_config(settings),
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
