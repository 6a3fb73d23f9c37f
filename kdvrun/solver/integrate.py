"""The Python side of the time loop: bursts of steps, with frames and checkpoints between them."""

from dataclasses import dataclass
from time import perf_counter

from kdvrun.config.settings import Settings
from kdvrun.schemes.base import Breakdown, Burst, Problem, State
from kdvrun.solver.checkpoint import Unsavable
from kdvrun.solver.control import Control, Stopped
from kdvrun.solver.journal import Journal, Position
from kdvrun.solver.plan import Plan
from kdvrun.storage.result import COMPLETED

BURST_SECONDS = 0.1
CHECKPOINT_SECONDS = 3.5
CHECKPOINT_SHARE, LONGEST_WAIT = 0.018, 60.0
"""Checkpoints that would take more than this share of the time are put off, up to so long."""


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


def pose(settings: Settings, plan: Plan) -> Problem:
    """The case as a scheme sees it: in w = c + a u, and in the boosted frame."""
    equation, domain, exact = settings.equation, settings.domain, settings.exact_at_rest()
    assert domain.points is not None
    problem = Problem(
        b=equation.dispersion,
        start=domain.start,
        length=domain.length,
        points=domain.points,
        t0=settings.time.start,
        t1=settings.time.end,
        step=plan.longest_step,
        initial=lambda x: equation.to_speed(settings.initial_at_rest(x)),
        boundary=None
        if exact is None or domain.period is not None
        else lambda t, x: equation.to_speed(exact(t, x)),
    )
    return problem.transformed(settings.frame) if settings.boost else problem


def integrate(settings: Settings, journal: Journal, control: Control) -> Run:
    """Run a case to its end from the journal's checkpoint, if it has one. Raises `Stopped`."""
    plan = Plan(settings.time, settings.output)
    position, state = journal.restore() or (Position(), {})
    if not position.status:
        with control.stepping():
            _Loop(settings, plan, journal, position, state).run(control)
        if journal.on_disk:  # so that a kill while a large file is written costs no steps
            journal.save(position, {})
    return Run(settings, plan, position, journal)


class _Loop:
    def __init__(
        self, settings: Settings, plan: Plan, journal: Journal, position: Position, state: State
    ) -> None:
        self.settings, self.plan, self.journal, self.position = settings, plan, journal, position
        self.problem = pose(settings, plan)
        self.state = state or settings.scheme.start(self.problem)
        self.stepper = settings.scheme.stepper(self.problem, self.state)
        self.grain = settings.scheme.grain(self.problem)
        self.burst_steps = 1
        self.save_at, self.savable = perf_counter() + CHECKPOINT_SECONDS, True
        self.next_frame = int(plan.frames[len(journal)])

    def run(self, control: Control) -> None:
        plan, position = self.plan, self.position
        control.report(position.step / plan.steps)
        try:
            while True:
                if position.step == self.next_frame:
                    self._keep_frame()
                    if position.step == plan.steps:
                        position.status = COMPLETED
                        if (seen := self.state.get("momentum_bounds")) is not None:
                            scale = abs(self.settings.equation.nonlinearity)
                            position.momentum_range = float(seen[1] - seen[0]) / scale
                        return
                    self.next_frame = int(plan.frames[len(self.journal)])
                stopping = control.stop.is_set()
                due = stopping or perf_counter() > self.save_at
                if due and plan.locate(position.step)[1] % self.grain == 0:
                    self._save()
                    if stopping:
                        raise Stopped
                    due = False
                self._advance(to_grain=due)
                control.report(position.step / plan.steps)
        except Breakdown as failure:
            position.step += failure.steps
            position.status, position.place = failure.status, float(failure.place)

    def _advance(self, to_grain: bool) -> None:
        """One burst. The clock sets its length, which never changes the answer."""
        position = self.position
        segment, taken = self.plan.locate(position.step)
        count = min(self.burst_steps, self.next_frame - position.step, segment.steps - taken)
        if to_grain:
            count = min(count, self.grain - taken % self.grain)
        began = perf_counter()
        try:
            self.stepper(Burst(segment.t0, segment.dt, taken, count))
        finally:
            elapsed = perf_counter() - began
            position.seconds += elapsed
        position.step += count
        fitting = int(count * BURST_SECONDS / max(elapsed, 1e-7))
        self.burst_steps = max(1, min(fitting, 8 * self.burst_steps, 1 << 40))

    def _keep_frame(self) -> None:
        scheme, equation = self.settings.scheme, self.settings.equation
        x, w = scheme.observe(self.problem, self.state)
        u = equation.from_speed(w)
        weights, slope = scheme.quadrature(self.problem, x, u)
        t = self.plan.time_at(self.position.step)
        self.journal.append(t, equation.invariants(u, slope, weights), x, u)

    def _save(self) -> None:
        began = perf_counter()
        if self.savable and self.position.step:
            try:
                self.journal.save(self.position, self.state)
            except Unsavable as error:
                self.savable = False
                self.journal.warnings.append(
                    f"the scheme's state holds {error}, so the run could not have been resumed; "
                    "keep only arrays, numbers, lists and dicts in it"
                )
        now = perf_counter()
        self.save_at = now + max(
            CHECKPOINT_SECONDS, min((now - began) / CHECKPOINT_SHARE, LONGEST_WAIT)
        )
