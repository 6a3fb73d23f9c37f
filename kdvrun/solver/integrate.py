"""One case on one grid, from its start or its last checkpoint to its end."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kdvrun.config.settings import ENDS_ONLY, Settings, Time
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.schemes.base import Breakdown, Frames, Problem, Scheme, State
from kdvrun.solver.checkpoint import Unsavable
from kdvrun.solver.control import Control
from kdvrun.solver.journal import Journal, Position
from kdvrun.solver.loop import Loop, Observer
from kdvrun.solver.observers import frame_keeper, gauge_keeper, gauge_prober
from kdvrun.solver.plan import Moments, Plan
from kdvrun.solver.warning_evidence import evidence_keepers
from kdvrun.storage.result import COMPLETED


@dataclass(frozen=True)
class Run:
    """A run that has ended, well or badly."""

    settings: Settings
    """The case with its points and step: the most and the shortest, if the run chose its own."""
    position: Position
    journal: Journal
    step: float
    """The longest step of a given grid, or the shortest that the run chose."""
    time: float
    """The time after the last good step."""
    reached: float
    """The end, or the time at which the step that failed would have ended."""

    @property
    def ok(self) -> bool:
        return self.position.status == COMPLETED

    @property
    def points(self) -> int:
        assert self.settings.domain.points is not None
        return self.settings.domain.points

    @property
    def probes(self) -> list[Array]:
        """The scheme's own nodes and u at the times that `integrate` was asked to probe."""
        return self.position.seen["probes"]

    @property
    def gauge_probes(self) -> list[Array]:
        """With those, u at the gauges at a few hundred even times. Empty if there are no gauges."""
        return self.position.seen["gauge_probes"]


def pose(settings: Settings, step: float = 0.0) -> Problem:
    """The case as a scheme sees it: in w = c + a u, and in the boosted frame.

    Its points and its longest `step` are 0 for a run that chooses its own.
    """
    equation, domain, exact = settings.equation, settings.domain, settings.exact_at_rest()

    def exact_speed(t: Any, x: Any) -> Array:
        assert exact is not None
        return equation.to_speed(exact(t, x))

    problem = Problem(
        b=0.0 if isinstance(equation.dispersion, str) else equation.dispersion,
        start=domain.start,
        length=domain.length,
        points=domain.points or 0,
        t0=settings.time.start,
        t1=settings.time.end,
        step=step,
        initial=lambda x: equation.to_speed(settings.initial_at_rest(x)),
        boundary=exact_speed if domain.boundary == "exact" else None,
        equation=None if equation.plain else equation.in_speed(),
        open=domain.boundary == "open",
        landings=settings.landings,
    )
    return problem.transformed(settings.frame.transform) if settings.boost else problem


def integrate(
    settings: Settings,
    journal: Journal,
    control: Control,
    probes: Sequence[float] = (),
    output: bool = True,
    others: Sequence[Observer] = (),
) -> Run:
    """Run to the end, from the journal's checkpoint if it has one. Raises `Stopped` on request.

    The run keeps its state at the times `probes`, and shows its frames to the `others`. Only with
    `output` does it also keep the frames and the gauges that the settings ask for.
    """
    plan = Plan(settings.time, settings.output, settings.landings, settings.added_steps)
    position, state = journal.restore() or (Position(seen={"probes": [], "gauge_probes": []}), {})
    with control.stepping():
        observers = list(others)
        if len(probes):
            observers.append(_probe_keeper(settings, probes, position.seen["probes"]))
            if settings.output.gauges:
                observers.append(gauge_prober(settings, position.seen["gauge_probes"]))
        if output:
            observers.append(frame_keeper(settings, journal))
            if settings.output.gauges:
                observers.append(gauge_keeper(settings, journal))
            observers += evidence_keepers(settings, plan, position.seen)
        if not position.status:  # or else the checkpoint was of a run that had ended
            problem = pose(settings, plan.longest_step)
            state = state or settings.scheme.start(problem)
            loop = Loop(settings.scheme, problem, plan, position, state, observers)
            loop.run(_announcing(control, settings), _saver(journal, position, state))
            if "momentum_bounds" in state:
                least, most = state["momentum_bounds"]
                position.momentum_range = float(most - least) / abs(settings.equation.speed_map[1])
            if journal.frames.written:
                # A large result takes long to write, and a kill meanwhile should cost no steps.
                journal.save(position, {})
    control.report(1.0)
    time, reached = plan.time_at(position.step), plan.time_at(min(position.step + 1, plan.steps))
    return Run(settings, position, journal, plan.longest_step, time, reached)


def _announcing(control: Control, settings: Settings) -> Control:
    """The same control, which with each report also says how far the run is, on how many points."""

    def report(share: float) -> None:
        reached = settings.describe_time(settings.time.start + share * settings.time.length)
        control.report_reached(share, reached, settings.domain.points)

    return replace(control, report=report)


def _probe_keeper(settings: Settings, times: Sequence[float], kept: list[Array]) -> Observer:
    def keep(t: Array, frames: Frames) -> None:
        kept.extend(np.stack((frames.x, settings.equation.from_speed(frames.u)), axis=1))

    return Observer(Moments(np.array(times)), keep)


def _saver(journal: Journal, position: Position, state: State) -> Callable[[], None]:
    """A function that saves a checkpoint. If the state cannot be saved, it warns once."""
    savable = True

    def save() -> None:
        nonlocal savable
        if not savable:
            return
        try:
            journal.save(position, state)
        except Unsavable as error:
            savable = False
            cause = f"the scheme's state holds {error}, so the run could not have been resumed"
            advice = "keep only arrays, numbers, lists and dicts in it"
            journal.notices.append(Notice("unsavable-state", cause, advice))

    return save


def frames_after_steps(
    scheme: Scheme, problem: Problem, stops: Sequence[int], control: Control
) -> Iterator[tuple[Array, Array]]:
    """The nodes and the values after so many steps of `problem.step`. Raises `Breakdown`."""
    times = problem.t0 + problem.step * np.array(stops)
    time = Time.model_construct(start=problem.t0, end=float(times[-1]), step=problem.step)
    found: list[tuple[Array, Array]] = []

    def keep(t: Array, frames: Frames) -> None:
        found.extend(zip(frames.x, frames.u, strict=True))

    position, observers = Position(), [Observer(Moments(times), keep)]
    loop = Loop(scheme, problem, Plan(time, ENDS_ONLY), position, scheme.start(problem), observers)
    loop.run(control, save=lambda: None)
    yield from found
    if position.status != COMPLETED:
        raise Breakdown(position.status, position.step, position.place)
