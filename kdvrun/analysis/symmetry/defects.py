"""Which symmetries a scheme keeps: transform, solve, transform back and compare."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kdvrun.analysis.symmetry.trial import CONTROL_ROUNDINGS, EPSILON, Trial, plan_trial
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
from kdvrun.solver.integrate import frames_after_steps

RUNS = 1 + len(CONTROL_ROUNDINGS) + len(SYMMETRIES)
"""The number of runs of one case: the plain one, the controls, and one for each symmetry."""

# A defect is put down to round-off up to a margin over the controls' defect, plus an allowance.
_CONTROL_MARGIN = 100  # two controls are a small sample of how rounding may fall
_ROUNDINGS_PER_STEP = 10  # units of rounding that may pile up on one side at each step
_SETUP_STEPS = 10  # transforming the data and the frames is allowed as much as so many steps
_LARGEST_NOISE = 1e-9  # once the controls' defect is this large, nothing more is compared


@dataclass(frozen=True)
class Verdict:
    """Whether one scheme keeps one symmetry. After a failure there is only the `message`."""

    label: str
    symmetry: str
    defect: float | None = None
    """The largest difference, of the nodes over the length or of the values over their size."""
    preserved: bool | None = None
    threshold: float | None = None
    """The defect that round-off accounts for, by the end. Earlier steps are held to less."""
    mesh_only: bool = False
    """Whether it is broken, although the values lie on the plain run's curve to round-off."""
    message: str = ""
    points: int | None = None
    step: float | None = None
    time: float | None = None
    """The last time at which runs were compared."""
    cut_short: str = ""
    """Why that is before the end, if it is: "cost" or "round-off"."""
    applies: bool = True
    """False if the equation itself lacks the symmetry, which is then not tested."""
    sweep: dict[str, Any] = field(default_factory=dict)


def examine(settings: Settings, full: bool, control: Control) -> list[Verdict]:
    """A verdict on one case for each symmetry."""
    if not settings.equation.symmetries:
        return [Verdict(settings.label, name, applies=False) for name in SYMMETRIES]
    with control.stepping():
        test = _SymmetryTest(plan_trial(settings, full), control)
        return [test.verdict(name) for name in SYMMETRIES]


class _SymmetryTest:
    """The plain run of one case, and the round-off within which transformed runs must match it.

    Frames are indexed by checkpoint, then by x or u, and then by node.
    """

    def __init__(self, trial: Trial, control: Control) -> None:
        self._trial = trial
        self._control = control
        self._runs_started = 0
        self._checkpoints = trial.checkpoints
        self._plain = self._solve(Transform())
        noise = self._measure_noise()
        # Keep only the checkpoints at which round-off has not yet grown large.
        self._checkpoints = self._checkpoints[: len(noise)]
        self._plain = self._plain[: len(noise)]
        self._thresholds = _CONTROL_MARGIN * noise + self._rounding_allowance()

    def verdict(self, symmetry: str) -> Verdict:
        """Solve the problem as this symmetry transforms it, and compare with the plain run."""
        trial = self._trial
        untested = Verdict(
            trial.settings.label,
            symmetry,
            points=trial.problem.points,
            step=trial.problem.step,
            time=trial.plan.time_at(self._checkpoints[-1]),
            cut_short=self._why_cut_short(),
        )
        if symmetry not in trial.elements:
            return replace(untested, applies=False)
        solved: list[Array] = []  # `attempt` passes on no value
        fault = attempt(lambda: solved.append(self._solve(trial.elements[symmetry])))
        if fault:
            return replace(untested, message=f"in the transformed run, {fault}")
        [frames] = solved
        defects = self._defects(frames)
        preserved = bool((defects <= self._thresholds).all())
        return replace(
            untested,
            defect=float(defects.max()),
            preserved=preserved,
            threshold=float(self._thresholds[-1]),
            mesh_only=not preserved and self._lies_on_plain_curve(frames),
        )

    def _solve(self, element: Transform) -> Array:
        """The frames of one transformed run, whose progress is reported as a share of all."""
        runs_before = self._runs_started
        self._runs_started += 1

        def report(share: float) -> None:
            self._control.report((runs_before + share) / RUNS)

        control = replace(self._control, report=report)
        return _transformed_frames(self._trial, element, self._checkpoints, control)

    def _defects(self, frames: Array) -> Array:
        """At each checkpoint, the largest relative difference from the plain run in x or u."""
        scales = self._trial.problem.length, self._trial.size
        return (np.abs(frames - self._plain).max(axis=2) / scales).max(axis=1)

    def _measure_noise(self) -> Array:
        """The controls' largest defect up to each checkpoint, for as long as that stays small."""
        defects = [self._defects(self._solve(element)) for element in self._trial.controls]
        noise = np.maximum.accumulate(np.max(defects, axis=0))
        small = noise[noise < _LARGEST_NOISE]
        if len(small) < 2:  # the first checkpoint comes before any step
            raise RunError(
                f"a change in the last bit grows to {noise[1]:.0e} by the first step, which would "
                "hide any break; try smoother data or a smaller time.step"
            )
        return small

    def _rounding_allowance(self) -> Array:
        """At each checkpoint, the defect that roundings make if all fall on one side."""
        farthest_node = np.abs(self._plain[:, 0]).max() / self._trial.problem.length
        steps = np.array(self._checkpoints) + _SETUP_STEPS
        return _ROUNDINGS_PER_STEP * EPSILON * (1 + farthest_node) * steps

    def _why_cut_short(self) -> str:
        last = self._checkpoints[-1]
        if last < self._trial.steps:
            return "round-off"
        if last < self._trial.plan.steps:
            return "cost"
        return ""

    def _lies_on_plain_curve(self, frames: Array) -> bool:
        """Whether the values are those of the plain run, read between its nodes.

        Only a uniform periodic mesh can be read so to round-off. For any other this is false.
        """
        problem = self._trial.problem
        if not problem.periodic:
            return False
        for plain, (x, u), threshold in zip(self._plain, frames, self._thresholds, strict=True):
            plain_x, plain_u = plain
            if not is_uniform(plain_x, problem.length):
                return False
            curve = interpolant(plain_x, plain_u, problem.length)
            if not np.abs(curve(x) - u).max() <= self._trial.size * threshold:
                return False
        return True


def _transformed_frames(
    trial: Trial, element: Transform, checkpoints: Sequence[int], control: Control
) -> Array:
    """The nodes and the values of the transformed run after so many steps, transformed back."""
    problem = trial.problem.transformed(element)
    frames = []
    try:
        transformed = frames_after_steps(trial.settings.scheme, problem, checkpoints, control)
        for steps, (x, u) in zip(checkpoints, transformed, strict=True):
            _, nodes = element.pull_point(problem.t0 + steps * problem.step, x)
            frames.append([nodes, element.pull_value(u)])
    except Breakdown as failure:
        # Give the time and the place in the case's own coordinates.
        _, place = element.pull_point(problem.t0 + failure.steps * problem.step, failure.place)
        t = trial.plan.time_at(min(failure.steps + 1, trial.plan.steps))
        message = failure_message(trial.settings, failure.status, t, float(place + trial.origin))
        raise RunError(message) from None
    if not np.isfinite(frames).all():
        raise RunError("the solution is not finite; try a smaller time.step")
    return np.array(frames)
