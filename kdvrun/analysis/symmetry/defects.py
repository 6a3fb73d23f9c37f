"""Which symmetries a scheme keeps: transform, solve, transform back and compare."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kdvrun.analysis.symmetry.trial import EPSILON, Trial, plan_trial
from kdvrun.config.settings import Settings
from kdvrun.equations.group import Transform
from kdvrun.equations.terms import SYMMETRIES
from kdvrun.errors import RunError
from kdvrun.executors.failures import attempt
from kdvrun.interpolation import interpolant, is_uniform
from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown
from kdvrun.solver.control import Control
from kdvrun.solver.diagnosis import failure_message
from kdvrun.solver.integrate import march

RUNS = 3 + len(SYMMETRIES)
"""Of one case: the plain run, two controls, and one for each symmetry."""

_MARGIN = 100  # times the controls' defect
_PER_STEP = 10  # units of rounding that may pile up on one side at each step
_SWAMPED = 1e-9  # a control's defect from which on nothing is compared


@dataclass(frozen=True)
class Verdict:
    """One scheme under one symmetry. After a failure there is only the `message`."""

    label: str
    symmetry: str
    defect: float | None = None
    """The largest difference, of the nodes over the length or of the values over their size."""
    preserved: bool | None = None
    threshold: float | None = None
    """What round-off accounts for, by the end. Earlier steps are held to less."""
    mesh_only: bool = False
    """Broken, but the values lie on the untransformed run's curve to round-off."""
    message: str = ""
    points: int | None = None
    step: float | None = None
    time: float | None = None
    """The last at which runs were compared."""
    cut_short: str = ""
    """Why that is before the end, if it is: "cost" or "round-off"."""
    applies: bool = True
    """False if the equation itself lacks the symmetry, which is then not tested."""
    sweep: dict[str, Any] = field(default_factory=dict)


def _frames(trial: Trial, element: Transform, stops: Sequence[int], control: Control) -> Array:
    """The nodes and the values of the transformed run after so many steps, transformed back."""
    problem, frames = trial.problem.transformed(element), []
    try:
        marched = march(trial.settings.scheme, problem, stops, control)
        for stop, (x, u) in zip(stops, marched, strict=True):
            t = problem.t0 + stop * problem.step
            frames.append([element.pull_point(t, x)[1], element.pull_value(u)])
    except Breakdown as failure:
        place = element.pull_point(problem.t0 + failure.steps * problem.step, failure.place)[1]
        t = trial.plan.time_at(min(failure.steps + 1, trial.plan.steps))
        message = failure_message(trial.settings, failure.status, t, float(place + trial.origin))
        raise RunError(message) from None
    if not np.isfinite(frames).all():
        raise RunError("the solution is not finite; try a smaller time.step")
    return np.array(frames)


class _Examination:
    """The runs of one case. Arrays of defects have an entry for each checkpoint."""

    def __init__(self, settings: Settings, full: bool, control: Control) -> None:
        self.trial, self.control = plan_trial(settings, full), control
        self.stops, self.runs = self.trial.checkpoints, 0
        self.rest = self._solve(Transform())
        noise = np.max([self._defects(self._solve(item)) for item in self.trial.controls], axis=0)
        noise = np.maximum.accumulate(noise)
        trusted = int(np.sum(noise < _SWAMPED))
        if trusted < 2:
            raise RunError(
                f"a change in the last bit grows to {noise[1]:.0e} by the first step, which would "
                "hide any break; try smoother data or a smaller time.step"
            )
        self.stops, self.rest = self.stops[:trusted], self.rest[:trusted]
        farthest = np.abs(self.rest[:, 0]).max() / self.trial.problem.length
        rounding = _PER_STEP * EPSILON * (1 + farthest) * (np.array(self.stops) + 10)
        self.thresholds = _MARGIN * noise[:trusted] + rounding

    def _solve(self, element: Transform) -> Array:
        before, self.runs = self.runs, self.runs + 1
        control = replace(self.control, report=lambda s: self.control.report((before + s) / RUNS))
        return _frames(self.trial, element, self.stops, control)

    def _defects(self, frames: Array) -> Array:
        scales = self.trial.problem.length, self.trial.size
        return (np.abs(frames - self.rest).max(axis=2) / scales).max(axis=1)

    def _same_curve(self, frames: Array) -> bool:
        """Only a uniform periodic mesh can be read between its nodes to round-off."""
        problem = self.trial.problem
        return problem.periodic and all(
            is_uniform(x, problem.length)
            and np.abs(interpolant(x, u, problem.length)(at) - values).max()
            <= self.trial.size * limit
            for (x, u), (at, values), limit in zip(self.rest, frames, self.thresholds, strict=True)
        )

    def verdict(self, symmetry: str) -> Verdict:
        trial, last, solved = self.trial, self.stops[-1], []
        blank = Verdict(
            trial.settings.label,
            symmetry,
            points=trial.problem.points,
            step=trial.problem.step,
            time=trial.plan.time_at(last),
            cut_short="round-off" if last < trial.steps else "cost" * (last < trial.plan.steps),
        )
        if symmetry not in trial.elements:
            return replace(blank, applies=False)
        if fault := attempt(lambda: solved.append(self._solve(trial.elements[symmetry]))):
            return replace(blank, message=f"in the transformed run, {fault}")
        defects = self._defects(solved[0])
        preserved = bool((defects <= self.thresholds).all())
        return replace(
            blank,
            defect=float(defects.max()),
            preserved=preserved,
            threshold=float(self.thresholds[-1]),
            mesh_only=not preserved and self._same_curve(solved[0]),
        )


def examine(settings: Settings, full: bool, control: Control) -> list[Verdict]:
    """Judge one case under each symmetry."""
    if not settings.equation.symmetries:
        return [Verdict(settings.label, name, applies=False) for name in SYMMETRIES]
    with control.stepping():
        return list(map(_Examination(settings, full, control).verdict, SYMMETRIES))
