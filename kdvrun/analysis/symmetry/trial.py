"""The problems that a test of symmetry solves: the case's own, its images, and its controls."""

import math
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kdvrun.config.fit import check_fit
from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.equations.group import Transform, galilean_boost
from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.schemes.base import Problem
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.integrate import pose
from kdvrun.solver.plan import Plan

EPSILON = sys.float_info.epsilon

_GENERIC = (3 - math.sqrt(5)) / 2  # the number furthest from all simple fractions
RUN_SECONDS = 0.1  # for one run, by the scheme's own estimate of its cost
_FEWEST_STEPS = 100
_ROUGHLY = 1e-2  # of the data's range: how well a grid of our own choosing holds the wave


@dataclass(frozen=True)
class Trial:
    settings: Settings
    """With a grid."""
    plan: Plan
    problem: Problem
    """With x and t counted from the start of the box and of the run, where the equation allows."""
    origin: float
    """The case's own x at the problem's x = 0."""
    steps: int
    """How many of the plan's steps are taken."""
    size: float
    """Of the values, which defects are relative to."""
    elements: dict[str, Transform]
    """For the symmetries that the equation has."""
    controls: tuple[Transform, ...]
    """Elements that change nothing but the last bits, so that runs round differently."""

    @property
    def checkpoints(self) -> list[int]:
        """The steps at which runs are compared. Early ones precede any growth of round-off."""
        return sorted({0, self.steps, *(1 << k for k in range(self.steps.bit_length()))})


def plan_trial(settings: Settings, full: bool) -> Trial:
    """Unless `full`, a long run is cut short: a scheme that breaks a symmetry does so at once."""
    survey, symmetries = Survey(settings), settings.equation.symmetries
    settings = _with_grid(replace(settings, output=ENDS_ONLY), survey)
    plan = Plan(settings.time, settings.output)
    posed = pose(settings, plan)
    origin = posed.start * ("space" in symmetries)
    problem = _snapping(_counted_from(posed, posed.t0 * ("time" in symmetries), origin))
    affordable = int(RUN_SECONDS / max(settings.scheme.cost(problem.points), 1e-9))
    steps = plan.steps if full else min(plan.steps, max(affordable, _FEWEST_STEPS))
    w = problem.initial(problem.uniform_mesh())
    slowest = abs(problem.b) / problem.length**2  # stands in for data that are all but flat
    size = max(float(np.abs(w).max()), slowest, survey.scales.forced) or 1.0
    span = steps * problem.step
    speed = _GENERIC * max(float(np.ptp(w)), slowest, 1e-3 * size)
    elements = {
        "space": Transform(x0=(problem.points // 3 + _GENERIC) * problem.spacing),
        "time": Transform(t0=(1 + _GENERIC) * settings.time.length),
        "scaling": Transform(dilation=_GENERIC),
        "galilean": galilean_boost(_safe_speed(settings, problem, speed, span), problem.t0),
    }
    elements = {name: element for name, element in elements.items() if name in symmetries}
    controls = tuple(
        Transform(
            dilation=bits * EPSILON,
            boost=bits * EPSILON * size,
            t0=bits * EPSILON * span,
            x0=bits * EPSILON * problem.length,
        )
        for bits in (2, -3)
    )
    return Trial(settings, plan, problem, origin, steps, size, elements, controls)


def _with_grid(settings: Settings, survey: Survey) -> Settings:
    """Symmetry does not depend on accuracy, so a missing grid need only be stable."""
    equation, points, step = settings.equation, settings.domain.points, settings.time.step
    if points is None:
        points = 1 << math.ceil(math.log2(survey.points_needed(_ROUGHLY * survey.range)))
        points = max(min(points, 1024), 64, settings.scheme.fewest_points())
    if step is None:
        h = settings.domain.length / points
        fastest = np.abs(survey.scales.fluid).max() + survey.speed + abs(settings.boost)
        stiff = 20 * abs(equation.value("dispersion")) / h**3 if equation.plain else 0.0
        step = settings.time.length / max(100, (stiff + 10 * fastest / h) * settings.time.length)
        step = float(f"{step:.0e}")
    return settings.resolved(points, step)


def _counted_from(problem: Problem, t0: float, start: float) -> Problem:
    """Far from the origin, transforming x and t would round away digits that are compared."""
    wave = problem.boundary

    def initial(x: Array) -> Any:
        places, share = _between_floats(start, x)
        return _blend(problem.initial(places.ravel()).reshape(places.shape), share)

    def boundary(t: Any, x: Array) -> Any:
        assert wave is not None
        t, x = np.broadcast_arrays(t, x)
        (times, late), (places, share) = _between_floats(t0, t), _between_floats(start, x)
        return _blend(_blend(wave(times[:, None], places[None]), late), share)

    moved = replace(problem, start=problem.start - start, t0=problem.t0 - t0, t1=problem.t1 - t0)
    return replace(moved, initial=initial, boundary=wave and boundary)


def _between_floats(origin: float, offset: Array) -> tuple[Array, Array]:
    """The floats on both sides of origin + offset, the nearer first, and the other one's share.

    A function that is read linearly between them does not jump where the sum rounds differently.
    """
    near = origin + offset
    lost = offset - (near - origin)
    gap = np.copysign(np.spacing(abs(origin) + np.abs(offset)), lost)
    return np.array([near, near + gap * (lost != 0)]), lost / gap


def _blend(pair: Array, share: Array) -> Any:
    return pair[0] + (pair[1] - pair[0]) * share


def _snapping(problem: Problem) -> Problem:
    """Nodes that are transformed and brought back read the data exactly where they were.

    Otherwise a jump at a node, such as at the seam of the box, could fall on either side of it.
    """
    slack = 64 * EPSILON * (problem.length + abs(problem.start))

    def initial(x: Array) -> Any:
        node = problem.start + problem.spacing * np.rint((x - problem.start) / problem.spacing)
        return problem.initial(np.where(np.abs(x - node) <= slack, node, x))

    return replace(problem, initial=initial)


def _safe_speed(settings: Settings, problem: Problem, speed: float, span: float) -> float:
    """A fixed box slides over a boosted solution, and must not slide onto a pole."""
    if problem.boundary is None:
        return speed
    speed = min(speed, _GENERIC * problem.spacing / span)
    taken = settings.time.model_copy(update={"end": settings.time.start + span})
    for choice in (speed, -speed, speed / 64):
        try:
            check_fit(replace(settings, boost=settings.boost + choice, time=taken))
        except InputError:
            continue
        break
    return choice
