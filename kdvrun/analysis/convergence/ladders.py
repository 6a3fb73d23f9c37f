"""The grids on which a convergence study runs one scheme."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from kdvrun.config.reference import OwnReference
from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.data import limits
from kdvrun.errors import InputError
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.orders import REFINED_KEYS
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.plan import Plan

# Multiples of the config's points. Each ladder has five rungs, over a factor of four.
_AROUND = (1 / 2, 3 / 4, 1, 3 / 2, 2)
_UP_TO = (1 / 4, 3 / 8, 1 / 2, 3 / 4, 1)
_FEWEST_POINTS = 6  # on the coarsest rung, even if the scheme would take fewer
_LADDER_SHIFT = 1.5  # about one rung: a ladder that starts too low moves up by this factor

_LONGEST_STEP_RATIO = 8  # refinement in time starts at least three halvings above the config's step
_RUNS_PER_CASE = 20  # roughly what the two refinements take, for the limit on an experiment's size


@dataclass(frozen=True)
class StudyCase:
    """One scheme on one problem, which a study refines in space and in time."""

    settings: Settings
    """On the finest grid that the config names."""
    sweep: dict[str, Any]
    """Its point of the config's sweep, without the keys that the study refines."""
    swept_points: list[int]
    """The numbers of points that the config names, increasing."""
    swept_steps: list[int]
    """The numbers of steps that the config's time steps make, increasing."""

    @property
    def points(self) -> int:
        assert self.settings.domain.points is not None
        return self.settings.domain.points

    @property
    def steps(self) -> int:
        return _step_count(self.settings)

    def on(self, points: int, steps: int) -> Settings:
        """The case on that grid, with the same mesh rule in effect: α Δt² stays as it is."""
        scheme = self.settings.scheme.with_step(self.steps / steps)
        step = self.settings.time.length / steps
        return replace(self.settings, scheme=scheme).resolved(points, step)

    def space_ladder(self, points_chosen: bool) -> list[int]:
        """The numbers of points for refinement in space, increasing.

        They lie around the config's own. Beyond points that a search chose, or those of a
        spectral scheme, more would only meet a floor, so there the ladder ends at them.
        """
        if len(self.swept_points) > 1:
            return self.swept_points
        scheme = self.settings.scheme
        spectral = math.isinf(scheme.declared_orders()[0])
        factors: tuple[float, ...] = _UP_TO if points_chosen or spectral else _AROUND
        while round(self.points * factors[0]) < max(scheme.fewest_points(), _FEWEST_POINTS):
            factors = tuple(_LADDER_SHIFT * factor for factor in factors)
        ladder = {self.points, *(round(self.points * factor) for factor in factors)}
        return sorted(size for size in ladder if size <= limits.POINTS)

    def first_steps(self, points: int, survey: Survey) -> int:
        """The number of steps at which refinement in time starts.

        They are long ones, whose error stands above all others.
        """
        return max(2, min(self.steps // _LONGEST_STEP_RATIO, survey.fewest_steps(points)))


def study_cases(experiment: Experiment) -> list[StudyCase]:
    """One case for each scheme and sweep point. A sweep over points or step gives its ladders."""
    groups: dict[str, list[Case]] = defaultdict(list)
    for case in experiment.cases:
        groups[json.dumps([case.position, _unrefined_sweep(case)])].append(case)
    if _RUNS_PER_CASE * len(groups) > limits.CASES:
        raise InputError(
            f"a study of {len(groups)} schemes and sweep points is over the limit of "
            f"{limits.CASES} cases; shorten the sweep"
        )
    return [_study_case(cases) for cases in groups.values()]


def _study_case(cases: list[Case]) -> StudyCase:
    """Merge cases that differ only in their grids."""
    every = [case.settings for case in cases]
    points = sorted({item.domain.points for item in every if item.domain.points})
    time_steps = [item.time.step for item in every if item.time.step]
    step_counts = sorted({_step_count(item) for item in every if item.time.step})
    first = every[0]
    reference = first.reference
    if not isinstance(reference, OwnReference):
        is_exact = first.exact_at_rest() is not None and reference != "converged"
        reference = "exact" if is_exact else "converged"
    settings = replace(
        first.resolved(max(points, default=None), min(time_steps, default=None)),
        scheme=first.scheme.pinned(),
        accuracy=first.accuracy,
        reference=reference,
        output=ENDS_ONLY,
        cross_check=False,  # the study measures each run's error itself
    )
    return StudyCase(settings, _unrefined_sweep(cases[0]), points, step_counts)


def _step_count(settings: Settings) -> int:
    return Plan(settings.time, ENDS_ONLY).steps


def _unrefined_sweep(case: Case) -> dict[str, Any]:
    return {key: value for key, value in case.sweep.items() if key not in REFINED_KEYS}
