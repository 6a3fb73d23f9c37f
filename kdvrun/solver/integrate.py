"""One case on one grid, from its start or its last checkpoint to its end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kdvrun.config.settings import ENDS_ONLY, Settings, Time
from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown, Frames, Problem, Scheme
from kdvrun.solver.checkpoint import Unsavable
from kdvrun.solver.control import Control
from kdvrun.solver.journal import Journal, Position
from kdvrun.solver.loop import Loop, Observer
from kdvrun.solver.observers import frame_keeper, gauge_keeper
from kdvrun.solver.plan import Moments, Plan
from kdvrun.solver.signs import sign_keepers
from kdvrun.storage.result import COMPLETED


@dataclass(frozen=True)
class Run:
    """An ended run on one grid."""

    settings: Settings
    plan: Plan
    position: Position
    journal: Journal

    @property
    def ok(self) -> bool:
        return self.position.status == COMPLETED

    @property
    def points(self) -> int:
        assert self.settings.domain.points is not None
        return self.settings.domain.points

    @property
    def reached(self) -> float:
        """The end, or the time at which the step that failed would have ended."""
        return self.plan.time_at(min(self.position.step + 1, self.plan.steps))

    @property
    def probes(self) -> list[Array]:
        """The scheme's own nodes and u at the times that `integrate` was asked to probe."""
        return self.position.seen["probes"]


def pose(settings: Settings, plan: Plan) -> Problem:
    """The case as a scheme sees it: in w = c + a u, and in the boosted frame."""
    equation, domain, exact = settings.equation, settings.domain, settings.exact_at_rest()
    assert domain.points is not None
    problem = Problem(
        b=0.0 if isinstance(equation.dispersion, str) else equation.dispersion,
        start=domain.start,
        length=domain.length,
        points=domain.points,
        t0=settings.time.start,
        t1=settings.time.end,
        step=plan.longest_step,
        initial=lambda x: equation.to_speed(settings.initial_at_rest(x)),
        boundary=None
        if exact is None or domain.boundary != "exact"
        else lambda t, x: equation.to_speed(exact(t, x)),
        equation=None if equation.plain else equation.in_speed(),
        open=domain.boundary == "open",
    )
    return problem.transformed(settings.frame) if settings.boost else problem


def integrate(
    settings: Settings,
    journal: Journal,
    control: Control,
    probes: Sequence[float] = (),
    output: bool = True,
    others: Sequence[Observer] = (),
) -> Run:
    """Go on from the journal's checkpoint, if it has one. Raises `Stopped`.

    Without `output`, the run keeps nothing but its `probes`, and what `others` do.
    """
    plan = Plan(settings.time, settings.output)
    position, state = journal.restore() or (Position(seen={"probes": []}), {})
    equation, savable = settings.equation, True

    def probe(t: Array, frames: Frames) -> None:
        position.seen["probes"] += list(np.stack((frames.x, equation.from_speed(frames.u)), 1))

    def save() -> None:
        nonlocal savable
        try:
            if savable:
                journal.save(position, state)
        except Unsavable as error:
            savable = False
            journal.warnings.append(
                f"the scheme's state holds {error}, so the run could not have been resumed; "
                "keep only arrays, numbers, lists and dicts in it"
            )

    with control.stepping():
        observers = [Observer(Moments(np.array(probes)), probe)] if len(probes) else []
        observers += others
        if output:
            observers += [frame_keeper(settings, plan, journal)]
            observers += [gauge_keeper(settings, journal)] if settings.output.gauges else []
            observers += sign_keepers(settings, plan, position.seen)
        if not position.status:
            problem = pose(settings, plan)
            state = state or settings.scheme.start(problem)
            Loop(settings.scheme, problem, plan, position, state, observers).run(control, save)
            if (seen := state.get("momentum_bounds")) is not None:
                position.momentum_range = float(seen[1] - seen[0]) / abs(equation.speed_map[1])
            if (
                journal.frames.written
            ):  # so that a kill while a large file is written costs no steps
                journal.save(position, {})
    control.report(1.0)
    return Run(settings, plan, position, journal)


def march(
    scheme: Scheme, problem: Problem, stops: Sequence[int], control: Control
) -> Iterator[tuple[Array, Array]]:
    """The nodes and the values after so many steps of `problem.step`. Raises `Breakdown`."""
    times = problem.t0 + problem.step * np.array(stops)
    time = Time.model_construct(start=problem.t0, end=float(times[-1]), step=problem.step)
    position, found = Position(), list[tuple[Array, Array]]()
    keeper = Observer(Moments(times), lambda t, got: found.extend(zip(got.x, got.u, strict=True)))
    loop = Loop(scheme, problem, Plan(time, ENDS_ONLY), position, scheme.start(problem), [keeper])
    loop.run(control, save=lambda: None)
    yield from found
    if position.status != COMPLETED:
        raise Breakdown(position.status, position.step, position.place)
