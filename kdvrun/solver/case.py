"""What solving a case gives, whatever its model, and where it is kept until then."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from kdvrun.config.settings import Settings
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.accuracy.choice import Choice, Obstacle
from kdvrun.solver.integrate import Run
from kdvrun.storage.result import Facts, Gauges, Result
from kdvrun.version import __version__

ACCURACY_NOT_MET = "accuracy-not-met"
"""The code of the warning that a search fell short, although its run is usable."""

_GRADUAL = (Obstacle.CHAOS, Obstacle.SIZE)  # obstacles that let an accuracy hold for a while
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)  # the C one, if PyYAML was built with it


def partial_folder(file: Path) -> Path:
    """Where an unfinished case keeps its frames and its checkpoint."""
    return file.parent / ".partial" / file.stem


def discard_partial(file: Path) -> None:
    shutil.rmtree(partial_folder(file), ignore_errors=True)


class Solved(NamedTuple):
    """A case that has ended, well or badly, on its way to a file or into memory."""

    facts: Facts
    frames: int
    blocks: Iterable[dict[str, Array]]
    """Its arrays by name, a few consecutive frames at a time. They can be read only once."""
    gauges: Gauges | None

    def in_memory(self) -> Result:
        blocks = list(self.blocks)
        arrays = {key: _joined([block[key] for block in blocks]) for key in blocks[0]}
        if self.gauges:
            times, values = zip(*self.gauges.blocks, strict=True)
            arrays["gauge_x"] = self.gauges.x
            arrays["gauge_t"] = _joined(times)
            arrays["gauge_u"] = _joined(values).T.copy()
        return Result(self.facts, lambda name, rows: arrays[name][rows], None)


def _joined(blocks: Sequence[Array]) -> Array:
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def config_text(settings: Settings) -> str:
    """A config that runs the case again, as YAML."""
    return yaml.dump(settings.to_config(), Dumper=_DUMPER, sort_keys=False, default_flow_style=None)


def facts_of(run: Run, notices: Iterable[Notice], message: str) -> Facts:
    """The facts of a run, with further warnings, and a `message` if it failed."""
    settings, position = run.settings, run.position
    return Facts(
        status=position.status,
        message=message,
        label=settings.label,
        scheme=settings.scheme.name,
        config="" if settings.values_only else config_text(settings),
        notices=(*run.journal.notices, *notices),
        points=run.points,
        step=float(run.step),
        steps=int(position.step),
        time=float(run.time),
        seconds=float(position.seconds),
        start=float(settings.domain.start),
        period=settings.domain.period,
        spline_degree=settings.spline_degree,
        kdvrun_version=__version__,
        momentum_range=position.momentum_range,
    )


def with_search(facts: Facts, choice: Choice) -> Facts:
    """Add what the search for the grid found."""
    return replace(
        facts,
        accuracy=choice.target,
        estimated_error=choice.estimate,
        search_cost=choice.search_cost,
    )


def with_shortfall(facts: Facts, asked: Settings, choice: Choice, why: str, advice: str) -> Facts:
    """Add that the search fell short: as a warning if its run is usable, and else as a failure."""
    kind = "accuracy" if asked.accuracy else "default accuracy"
    cause = f"the {kind} {choice.target:g} was not met: {why}"
    if choice.estimate is not None:
        cause += f"; the best reached is about {choice.estimate:.1e}"
    if choice.held_until is not None and choice.shortfall and choice.shortfall.obstacle in _GRADUAL:
        cause += f"; it holds up to {asked.describe_time(choice.held_until)}"
    notice = Notice(ACCURACY_NOT_MET, cause, advice)
    if choice.usable:
        return replace(facts, notices=(*facts.notices, notice))
    return replace(facts, status="not-converged", message=str(notice))
