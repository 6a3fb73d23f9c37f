"""The problems that a test of symmetry solves: the case's own, its images, and its controls."""

import math
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.config.solution_checks import check_fit
from kdvrun.equations.group import Transform, galilean_boost
from kdvrun.errors import InputError
from kdvrun.options import Array
from kdvrun.schemes.base import Problem
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.solver.integrate import pose
from kdvrun.solver.plan import Plan

EPSILON = sys.float_info.epsilon

RUN_SECONDS = 0.1
"""The time that one run may take, by the scheme's own estimate of its cost."""
CONTROL_ROUNDINGS = (2, -3)
"""For each control run, the units of rounding by which it differs from the plain one."""

# The size of each transformation. It is the number furthest from all simple fractions, so that no
# transformed mesh falls on the plain one by chance.
_GENERIC = (3 - math.sqrt(5)) / 2
_FEWEST_STEPS = 100  # neither a run that is cut short nor a step of our choosing leaves fewer
_LEAST_BOOST_SCALE = 1e-3  # of the values' size: stands in for the range of data on a high level
_CAUTIOUS_BOOST_DIVISOR = 64  # for a box that has a pole close by on both sides
_SNAP_ROUNDINGS = 64  # a place within so many units of rounding of a node is that node

# A grid of our own choosing is cheap, and its step short enough for an explicit scheme.
_GRID_ACCURACY = 1e-2  # of the data's range
_FEWEST_POINTS = 64
_MOST_POINTS = 1024
_STEPS_PER_DISPERSION_TIME = 20  # which is h³/|b|
_STEPS_PER_CELL_CROSSING = 10  # at the fastest speed


@dataclass(frozen=True)
class Trial:
    """One case, made ready for a test of its symmetries."""

    settings: Settings
    """The case's settings, with a grid filled in."""
    plan: Plan
    problem: Problem
    """Its x and t count from the start of the box and of the run, where the equation allows."""
    origin: float
    """The case's own x at the problem's x = 0."""
    steps: int
    """How many of the plan's steps are taken."""
    size: float
    """The size of the values, which defects are relative to."""
    elements: dict[str, Transform]
    """A transformation for each symmetry that the equation has."""
    controls: tuple[Transform, ...]
    """Transformations that change nothing but the last bits, so that runs round differently."""

    @property
    def checkpoints(self) -> list[int]:
        """The steps at which runs are compared: 0, 1, 2, 4, … and the last.

        The early ones precede any growth of round-off.
        """
        powers_of_two = [2**k for k in range(self.steps.bit_length())]
        return sorted({0, *powers_of_two, self.steps})


def plan_trial(settings: Settings, full: bool) -> Trial:
    """Pose a case's problem, and choose the transformations to test it with.

    Unless `full`, a long run is cut short: a scheme that breaks a symmetry does so at once.
    """
    survey = Survey(settings)
    symmetries = settings.equation.symmetries
    settings = _with_grid(replace(settings, output=ENDS_ONLY), survey)
    plan = Plan(settings.time, settings.output)
    posed = pose(settings, plan.longest_step)
    origin = posed.start if "space" in symmetries else 0.0
    time_origin = posed.t0 if "time" in symmetries else 0.0
    problem = _snapped_to_nodes(_counted_from(posed, time_origin, origin))
    steps = plan.steps if full else min(plan.steps, _affordable_steps(settings, problem))
    span = steps * problem.step

    values = problem.initial(problem.uniform_mesh())
    slowest = abs(problem.b) / problem.length**2  # stands in for data that are all but flat
    size = max(float(np.abs(values).max()), slowest, survey.scales.forced_height) or 1.0
    speed = _GENERIC * max(float(np.ptp(values)), slowest, _LEAST_BOOST_SCALE * size)
    every_element = {
        "space": Transform(x0=(problem.points // 3 + _GENERIC) * problem.spacing),
        "time": Transform(t0=(1 + _GENERIC) * settings.time.length),
        "scaling": Transform(dilation=_GENERIC),
        "galilean": galilean_boost(_safe_speed(settings, problem, speed, span), problem.t0),
    }
    elements = {name: element for name, element in every_element.items() if name in symmetries}
    controls = _controls(size, span, problem.length)
    return Trial(settings, plan, problem, origin, steps, size, elements, controls)


def _affordable_steps(settings: Settings, problem: Problem) -> int:
    seconds_per_step = max(settings.scheme.cost(problem.points), 1e-9)  # a plugin may say 0
    return max(int(RUN_SECONDS / seconds_per_step), _FEWEST_STEPS)


def _controls(size: float, span: float, length: float) -> tuple[Transform, ...]:
    """Transformations that move values, times and places of these sizes in their last bits."""
    shares = [roundings * EPSILON for roundings in CONTROL_ROUNDINGS]
    return tuple(
        Transform(dilation=share, boost=share * size, t0=share * span, x0=share * length)
        for share in shares
    )


def _with_grid(settings: Settings, survey: Survey) -> Settings:
    """The settings with any missing points or step filled in.

    Symmetry does not depend on accuracy, so such a grid need only be stable.
    """
    points, step = settings.domain.points, settings.time.step
    if points is None:
        needed = survey.points_needed(_GRID_ACCURACY * survey.range)
        points = min(1 << math.ceil(math.log2(needed)), _MOST_POINTS)
        points = max(points, _FEWEST_POINTS, settings.scheme.fewest_points())
    if step is None:
        step = _stable_step(settings, survey, points)
    return settings.resolved(points, step)


def _stable_step(settings: Settings, survey: Survey, points: int) -> float:
    """A step that resolves advection and dispersion on this mesh, rounded to one digit."""
    equation, span = settings.equation, settings.time.length
    h = settings.domain.length / points
    fastest = np.abs(survey.scales.fluid_speeds).max() + survey.speed + abs(settings.boost)
    steps_per_time = _STEPS_PER_CELL_CROSSING * fastest / h
    if equation.plain:
        steps_per_time += _STEPS_PER_DISPERSION_TIME * abs(equation.value("dispersion")) / h**3
    step = span / max(_FEWEST_STEPS, steps_per_time * span)
    return float(f"{step:.0e}")


def _counted_from(problem: Problem, t0: float, start: float) -> Problem:
    """The problem with t counted from `t0`, and x from `start`.

    Far from the origin, transforming x and t would round away digits that are compared.
    """
    wave = problem.boundary

    def initial(x: Array) -> Any:
        places, share = _between_floats(start, x)
        return _blend(problem.initial(places.ravel()).reshape(places.shape), share)

    def boundary(t: Any, x: Array) -> Any:
        assert wave is not None
        t, x = np.broadcast_arrays(t, x)
        times, time_share = _between_floats(t0, t)
        places, place_share = _between_floats(start, x)
        corners = wave(times[:, None], places[None])
        return _blend(_blend(corners, time_share), place_share)

    return replace(
        problem,
        start=problem.start - start,
        t0=problem.t0 - t0,
        t1=problem.t1 - t0,
        initial=initial,
        boundary=None if wave is None else boundary,
    )


def _between_floats(origin: float, offset: Array) -> tuple[Array, Array]:
    """The floats on both sides of origin + offset, the nearer first, and the other one's share.

    A function that is read linearly between them does not jump where the sum rounds differently.
    """
    near = origin + offset
    lost = offset - (near - origin)
    gap = np.copysign(np.spacing(abs(origin) + np.abs(offset)), lost)
    other = near + np.where(lost == 0, 0.0, gap)
    return np.array([near, other]), lost / gap


def _blend(pair: Array, share: Array) -> Any:
    """The value that lies this share of the way from the first of a pair to the second."""
    return pair[0] + (pair[1] - pair[0]) * share


def _snapped_to_nodes(problem: Problem) -> Problem:
    """The problem with data that are read at a node whenever they are asked for very near one.

    A node that is transformed and brought back moves by round-off. A jump at it, such as at the
    seam of the box, could then fall on either side.
    """
    slack = _SNAP_ROUNDINGS * EPSILON * (problem.length + abs(problem.start))

    def initial(x: Array) -> Any:
        node = problem.start + problem.spacing * np.rint((x - problem.start) / problem.spacing)
        return problem.initial(np.where(np.abs(x - node) <= slack, node, x))

    return replace(problem, initial=initial)


def _safe_speed(settings: Settings, problem: Problem, speed: float, span: float) -> float:
    """The speed of the boost: this one, or less where the boundaries take an exact solution.

    A fixed box slides over a boosted solution, and must not slide onto a pole.
    """
    if problem.boundary is None:
        return speed
    speed = min(speed, _GENERIC * problem.spacing / span)
    time = settings.time.model_copy(update={"end": settings.time.start + span})
    for candidate in (speed, -speed):
        try:
            check_fit(replace(settings, boost=settings.boost + candidate, time=time))
        except InputError:
            continue
        return candidate
    return speed / _CAUTIOUS_BOOST_DIVISOR
