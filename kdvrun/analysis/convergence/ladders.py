"""The grids on which a convergence study runs one scheme."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from kdvrun.config.settings import ENDS_ONLY, Case, Experiment, Settings
from kdvrun.data import limits
from kdvrun.errors import InputError
from kdvrun.experiment.orders import REFINED_KEYS
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.plan import Plan

_AROUND = (1 / 2, 3 / 4, 1, 3 / 2, 2)
_UP_TO = (1 / 4, 3 / 8, 1 / 2, 3 / 4, 1)


@dataclass(frozen=True)
class Subject:
    """One scheme on one problem."""

    settings: Settings
    sweep: dict[str, Any]
    """Without the keys that the study refines."""
    swept_points: list[int]
    swept_steps: list[int]

    @property
    def points(self) -> int:
        assert self.settings.domain.points is not None
        return self.settings.domain.points

    @property
    def steps(self) -> int:
        return _steps(self.settings)

    def on(self, points: int, steps: int) -> Settings:
        """The case on that grid, with the same mesh rule in effect: α Δt² stays as it is."""
        scheme = self.settings.scheme.with_step(self.steps / steps)
        return replace(self.settings, scheme=scheme).resolved(
            points, self.settings.time.length / steps
        )

    def space_ladder(self, chosen: bool) -> list[int]:
        """Around the config's points; or up to them, where more would only meet round-off."""
        if len(self.swept_points) > 1:
            return self.swept_points
        scheme = self.settings.scheme
        factors: tuple[float, ...] = (
            _UP_TO if chosen or math.isinf(scheme.declared_orders()[0]) else _AROUND
        )
        while round(self.points * factors[0]) < max(scheme.fewest_points(), 6):
            factors = tuple(1.5 * factor for factor in factors)
        ladder = {self.points, *(round(self.points * factor) for factor in factors)}
        return sorted(size for size in ladder if size <= limits.POINTS)

    def first_steps(self, points: int, survey: Survey) -> int:
        """Where refinement in time starts: long steps, whose error stands above all others."""
        return max(2, min(self.steps // 8, survey.fewest_steps(points)))


def _steps(settings: Settings) -> int:
    return Plan(settings.time, ENDS_ONLY).steps


def subjects(experiment: Experiment) -> list[Subject]:
    """A sweep over points or step gives the ladder; other swept keys give further subjects."""
    groups: dict[str, list[Case]] = defaultdict(list)
    for case in experiment.cases:
        groups[json.dumps([case.position, _other_keys(case)])].append(case)
    found = []
    for cases in groups.values():
        every = [case.settings for case in cases]
        points = sorted({item.domain.points for item in every if item.domain.points})
        steps = [item.time.step for item in every if item.time.step]
        first = every[0]
        exact = first.exact_at_rest() is not None and first.reference != "converged"
        settings = replace(
            first.resolved(max(points, default=None), min(steps, default=None)),
            scheme=first.scheme.pinned(),
            accuracy=first.accuracy,
            reference="exact" if exact else "converged",
            output=ENDS_ONLY,
        )
        counts = sorted({_steps(item) for item in every if item.time.step})
        found.append(Subject(settings, _other_keys(cases[0]), points, counts))
    if 20 * len(found) > limits.CASES:
        raise InputError(
            f"a study of {len(found)} schemes and sweep points is over the limit of "
            f"{limits.CASES} cases; shorten the sweep"
        )
    return found


def _other_keys(case: Case) -> dict[str, Any]:
    return {key: value for key, value in case.sweep.items() if key not in REFINED_KEYS}
