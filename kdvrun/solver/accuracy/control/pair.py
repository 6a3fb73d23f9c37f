"""Two controlled runs side by side. The coarser leads by a few steps, and the finer follows.

The finer has a smaller tolerance, and at every time also shorter steps and more modes, so the two
share no error. They are compared at the end of each of the leader's steps.
"""

import math
from typing import Any

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.allocation import LOG_ROWS, modes_for
from kdvrun.schemes.spectral.controlled.box import Box
from kdvrun.schemes.spectral.controlled.run import (
    ControlledRun,
    Steps,
    Tolerances,
    stacked,
    step_seconds,
)
from kdvrun.schemes.spectral.controlled.workspace import NEEDS_COURSE, Course
from kdvrun.solver.accuracy.choice import HELD_MARGIN
from kdvrun.solver.accuracy.control.case import Attempt, ControlledCase
from kdvrun.solver.accuracy.control.schedule import Schedule
from kdvrun.solver.accuracy.survey import round_off
from kdvrun.solver.journal import Journal

# How much finer the follower is. Its error is then several times below the leader's, or more.
TOLERANCE_RATIO, _STEP_RATIO, _FEWEST_MODES_RATIO = 6, 1.25, 1.1
_MOST_MODES_RATIO = 1.5
_MARGIN = 1.25  # on what is measured, for the times and the places between those that are seen

_LEG_SECONDS = 0.03  # nominal, of the leader between two chances to judge, save or stop
_FOLLOWING_STEPS = 4  # that the follower may take in a leg, to each of the leader's
_PEAK_GAP = 1.05  # the least ratio of the times of two peaks that are both remembered
_FASTEST_POWER = 2  # of time, with which a soliton's error grows if its height errs at each step
_BEFORE_START = -1.0
_NO_STEPS = Steps.none()


class Pair:
    """The runs of one attempt. `seen` holds all that they have shown, and is saved with them."""

    def __init__(
        self, case: ControlledCase, attempt: Attempt, journal: Journal, seen: dict[str, Any]
    ) -> None:
        self.case, self.seen = case, seen
        self.boxes = coarse_box, fine_box = case.boxes(attempt.margin)
        self.coarse = self._new_run(coarse_box, attempt.tolerances, keeps_steps=True)
        self.fine = self._new_run(
            fine_box, attempt.tolerances.scaled(1 / TOLERANCE_RATIO), keeps_steps=False
        )
        self._watch = case.watch(attempt, journal, seen)
        self._lead_course = course_by_timeline(coarse_box)
        self._modes_ratio = fine_box.length / coarse_box.length
        self._error_per_difference = case.error_per_difference(self.boxes)
        self._ahead = _NO_STEPS
        """The leader's steps that end beyond the follower's time."""
        self._lead_shown = self._shown = _BEFORE_START
        """The times up to which the leader's and the follower's observers have had spectra."""
        self._peaks = [(0.0, 0.0)]
        """Each difference in w that was the largest so far, with its time, thinned out."""
        self.last_leg = _NO_STEPS
        """The steps that the leader took in the last leg."""

    def _new_run(self, box: Box, tolerances: Tolerances, keeps_steps: bool) -> ControlledRun:
        in_box = tolerances.scaled(1 / self.case.to_u(box))
        return ControlledRun(box, in_box, self.case.scheme.dealias, keeps_steps)

    def start(self, most_modes: float) -> bool:
        """Take up the first state. False if that alone needs more than so many modes."""
        self._limit_modes(most_modes)
        modes = self.coarse.modes_for_data()
        fewest, most = self._following_modes(modes)
        fine_modes = modes_for(min(max(self.fine.modes_for_data(), fewest), most))
        if fine_modes > most_modes:
            self.fine.status.wanted_modes[0] = fine_modes
            return False
        self.coarse.start(modes)
        self.fine.start(fine_modes)
        return True

    def _limit_modes(self, most_modes: float) -> None:
        self.coarse.most_modes = self.fine.most_modes = most_modes

    def saved(self) -> dict[str, Any]:
        """All that `restore` needs to go on bit for bit."""
        return {
            "runs": [self.coarse.saved(), self.fine.saved()],
            "ahead": [np.ascontiguousarray(column) for column in self._ahead],
            "shown": (self._lead_shown, self._shown),
            "peaks": self._peaks,
        }

    def restore(self, saved: dict[str, Any], most_modes: float) -> None:
        self._limit_modes(most_modes)
        for run, state in zip((self.coarse, self.fine), saved["runs"], strict=True):
            run.restore(state)
        self._ahead = Steps(*saved["ahead"])
        (self._lead_shown, self._shown), self._peaks = saved["shown"], saved["peaks"]

    def close(self) -> None:
        self.fine.close()
        self.coarse.close()

    @property
    def has_ended(self) -> bool:
        return self.fine.time == self.fine.box.span

    @property
    def seconds(self) -> float:
        """The nominal work of both runs so far."""
        return self.coarse.seconds + self.fine.seconds

    @property
    def measured_error(self) -> float:
        """The part of the finer run's error, so far, that a smaller tolerance would lower.

        It has their difference, and the largest error that one of its steps has shown.
        That is mostly the waves beyond its modes, which are orthogonal to the difference.
        """
        difference = max(self._peaks[-1][0], self.seen.get("gauge_difference", 0.0))
        difference *= self._error_per_difference
        local = self.fine.status.worst_local_error[0] * self.case.to_u(self.fine.box)
        return _MARGIN * math.hypot(difference / self.case.speed_per_u, local)

    @property
    def round_off(self) -> float:
        """The error that rounding has made so far."""
        status, box = self.fine.status, self.fine.box
        size = max(status.size[0] * self.case.to_u(box), box.height / self.case.speed_per_u)
        return float(round_off(size, status.steps[0]))

    @property
    def unseen_forcing(self) -> float:
        """The error that sampling the forcing may have made."""
        return float(self.fine.terms.unseen * self.case.to_u(self.fine.box))

    def advance(self) -> None:
        """Take a leg: some steps of the leader if the follower waits for them, and then its own."""
        steps = int(np.clip(_LEG_SECONDS / step_seconds(self.coarse.modes), 1, LOG_ROWS))
        self.last_leg = _NO_STEPS
        if self.fine.outcome == NEEDS_COURSE or not self._ahead.end.size:
            self._lead(steps)
        self._follow(_FOLLOWING_STEPS * steps)

    def _lead(self, steps: int) -> None:
        run = self.coarse
        schedule = Schedule(
            self._watch.coarse, run.box, self._lead_shown, run.box.span, np.zeros(0)
        )
        for spectra in run.advance(self._lead_course, schedule.take, steps):
            schedule.deliver(spectra)
        self._lead_shown = run.time
        if run.steps_taken:
            self.last_leg = Steps.joined(run.steps_taken)
            self._ahead = Steps.joined([self._ahead, self.last_leg])
            run.steps_taken = []

    def _follow(self, steps: int) -> None:
        run, ahead = self.fine, self._ahead
        fewest, most = self._following_modes(ahead.modes)
        course = Course(ahead.end, ahead.length / _STEP_RATIO, ahead.landing, fewest, most)
        schedule = Schedule(self._watch.fine, run.box, self._shown, self.coarse.time, ahead.end)
        for spectra in run.advance(course, schedule.take, steps):
            schedule.deliver(spectra)
        self._shown = run.time
        if schedule.at_step_ends:
            # Their width must not depend on how the frames fell into batches.
            fine = stacked(schedule.at_step_ends, width=int(run.status.most_modes[0]))
            passed, self._ahead = ahead.until_row(len(fine)), ahead.from_row(len(fine))
            self._note_peaks(self.case.difference(self.boxes, passed, fine, self.seen), passed.end)

    def _note_peaks(self, differences: Array, times: Array) -> None:
        peaks = self._peaks
        for difference, time in zip(differences.tolist(), times.tolist(), strict=True):
            if difference > peaks[-1][0]:
                if len(peaks) > 1 and time < _PEAK_GAP * peaks[-2][1]:
                    peaks.pop()
                peaks.append((difference, time))

    @property
    def held_until(self) -> float:
        """The time up to which the two runs surely agreed to within the goal."""
        allowed = self.case.target.error / HELD_MARGIN - self.round_off - self.unseen_forcing
        allowed *= self.case.speed_per_u / self._error_per_difference
        return max((time for difference, time in self._peaks if difference <= allowed), default=0.0)

    @property
    def error_growth(self) -> float:
        """The factor by which the difference should grow until the end, as it has with time."""
        now, (largest, _) = self.fine.time, self._peaks[-1]
        halfway = max(difference for difference, time in self._peaks if time <= now / 2)
        power = math.log2(largest / halfway) if halfway else 1.0
        return float((self.fine.box.span / now) ** min(power, _FASTEST_POWER)) if now else 1.0

    def _following_modes(self, modes: Any) -> tuple[Any, Any]:
        """The fewest modes for the follower, and those from which on it adds none by itself.

        Without the second, a jump in the data would have it take 36 times the leader's.
        """
        in_own_box = self._modes_ratio * modes
        return _FEWEST_MODES_RATIO * in_own_box, _MOST_MODES_RATIO * in_own_box


def course_by_timeline(box: Box) -> Course:
    """The leader's course, which only the jumps and the events of the terms constrain."""
    timeline, quantum = box.timeline, math.ulp(box.span)

    def elapsed(t: Array) -> Array:
        return quantum * np.rint((t - timeline.start) / quantum)

    ends, landings = elapsed(timeline.ends), np.append(elapsed(timeline.landings), box.span)
    fewest = np.full(len(ends), max(box.fewest_modes(), 1))
    next_landings = landings[landings.searchsorted(ends)]
    return Course(ends, timeline.longest, next_landings, fewest, np.full(len(ends), math.inf))
