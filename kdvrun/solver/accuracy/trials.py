"""The runs of an accuracy search: one case on many grids."""

import math
from dataclasses import replace
from pathlib import Path

from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.interpolation import errors, frame_profile
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run, integrate
from kdvrun.solver.journal import Journal

_WORTH_SAVING = 0.05  # seconds
_LEAST_COST = 6e-8  # seconds per point and step: a search takes long steps, which cost more


class Trials:
    """Runs each grid once. Under `folder` they are kept, so that a search resumes."""

    def __init__(self, settings: Settings, folder: Path | None, control: Control) -> None:
        self.settings, self.folder, self.control = settings, folder, control
        self.spent = 0.0
        """Work so far, in nominal seconds: no decision depends on the clock."""
        self._runs: dict[tuple[int, int], Run] = {}

    def work(self, points: float, steps: float) -> float:
        return max(self.settings.scheme.cost(round(points)), _LEAST_COST * points) * steps

    def run(self, points: int, steps: int, candidate: bool) -> Run:
        """Only a candidate for the result keeps all the frames that were asked for."""
        if (points, steps) in self._runs:
            return self._runs[points, steps]
        settings = self.settings
        settings = settings.resolved(points, settings.time.step or settings.time.length / steps)
        if not candidate and settings.output.times is None:
            settings = replace(settings, output=ENDS_ONLY)
        journal = Journal(points, self.folder and self.folder / f"{points}-{steps}")
        before, work = self.spent, self.work(points, steps)

        def report(share: float) -> None:
            self.control.report(
                (before + share * work) / (before + (1.1 if candidate else 3) * work)
            )

        run = integrate(settings, journal, replace(self.control, report=report))
        if run.position.seconds > _WORTH_SAVING:
            journal.save(run.position, {})
        self.spent += work * run.position.step / run.plan.steps
        self._runs[points, steps] = run
        return run

    def first_step_error(self, points: int, steps: int, parts: int) -> float:
        """The error of the first of so many steps, against the same span taken in `parts`."""
        time = self.settings.time
        step = time.length / steps
        brief = replace(
            self.settings,
            time=time.model_copy(update={"end": time.start + step}),
            output=ENDS_ONLY,
        )
        control = replace(self.control, report=lambda share: None)
        whole, split = (
            integrate(brief.resolved(points, step / count), Journal(points), control)
            for count in (1, parts)
        )
        self.spent += self.work(points, parts + 1)
        return distance(split, whole) if whole.ok and split.ok else 0.0


def distance(fine: Run, coarse: Run) -> float:
    """The RMS difference at the final time, on the coarse run's nodes."""
    settings = fine.settings
    profile = frame_profile(*fine.journal.frame(-1), settings.domain.period, settings.spline_degree)
    return (errors(*coarse.journal.frame(-1), profile) or (math.inf,))[0]
