"""How the next attempt is made finer than one that was not accurate enough."""

import math

from kdvrun.schemes.spectral.controlled.run import Tolerances
from kdvrun.solver.accuracy.control.attempts import Outcome
from kdvrun.solver.accuracy.control.case import Attempt, ControlledCase

_FIRST_SHARE = 1 / 3  # of the goal: the first tolerance, at which most pairs agree

_LEAST_CUT, _MOST_CUT = 2, 4096  # of the tolerance
_MOST_GROWTH = 100  # that is expected of an error which was seen early
_SAFETY = 2  # on the cut that would just meet the goal
_DEAR_SHARE = 0.75  # of the work: if the finer run takes more, a cut is dear and has less safety
_DEAR_SAFETY = 1.1

_MARGIN_POWER, _LEAST_MARGIN_GROWTH = 0.1, 1.1  # the margin grows as that power of the cut
_WIDENING = 1.5, 4.0  # the least and the most, where the margin is to blame

_ROUGH_SPACE_CUT = 1.4  # which doubles the modes of a jump
_ROUGH_TIME_CUT, _LEAST_TIME_SHARE = 4, 1 / 20  # until it is that share of the tolerance in space


def first_tolerances(goal: float) -> Tolerances:
    return Tolerances(time=_FIRST_SHARE * goal, space=_FIRST_SHARE * goal)


def tightened(case: ControlledCase, attempt: Attempt, cut: float) -> Attempt:
    """The attempt with its tolerances so many times smaller, and a somewhat wider margin.

    Rough data would take several times the modes for half the tolerance in space. So that is cut
    only a little, and the one in time by more, since the errors of their ripples add up.
    """
    time, space = attempt.tolerances
    if not _is_rough(case, space):
        tolerances = attempt.tolerances.scaled(1 / cut)
    else:
        cut = _ROUGH_SPACE_CUT
        time_cut = _ROUGH_TIME_CUT if time > _LEAST_TIME_SHARE * space else cut
        tolerances = Tolerances(time / time_cut, space / cut)
    return _widened(attempt, max(cut**_MARGIN_POWER, _LEAST_MARGIN_GROWTH))._replace(
        tolerances=tolerances
    )


def _is_rough(case: ControlledCase, tolerance: float) -> bool:
    box, _ = case.boxes(1.0)
    in_box = tolerance / case.to_u(box)
    return box.data(in_box).is_rough(2 * in_box)


def _widened(attempt: Attempt, ratio: float) -> Attempt:
    return attempt._replace(margin=round(ratio * attempt.margin, 2))


class Refinement:
    """Proposes the attempts after the first, from what the earlier ones have shown."""

    def __init__(self, case: ControlledCase) -> None:
        self._case = case
        self._expected_excess = math.inf
        """What the last cut should at least have brought the error down to, over the goal."""
        self._has_widened = False

    def after(self, outcome: Outcome) -> Attempt:
        """Widen the margin if that is to blame, and else cut the tolerances."""
        case, attempt = self._case, outcome.attempt
        needed = case.margin_needed(attempt.margin, outcome.position.seen["last_spectrum"])
        if needed > attempt.margin:
            return attempt._replace(margin=needed)

        growth = min(outcome.error_growth, _MOST_GROWTH)
        excess = growth * outcome.measured_error / case.target.error
        if self._margin_is_to_blame(outcome, excess):
            # Such an error, as of a tail that falls like a power, goes about as 1/margin².
            self._has_widened = True
            least, most = _WIDENING
            return _widened(attempt, min(max(math.sqrt(_power_of_two(excess)), least), most))

        is_dear = outcome.fine_seconds > _DEAR_SHARE * outcome.seconds
        cut = _power_of_two(excess * (_DEAR_SAFETY if is_dear else _SAFETY))
        finer = tightened(case, attempt, min(max(cut, _LEAST_CUT), _MOST_CUT))
        self._expected_excess = excess * math.sqrt(
            finer.tolerances.space / attempt.tolerances.space
        )
        self._has_widened = False
        return finer

    def _margin_is_to_blame(self, outcome: Outcome, excess: float) -> bool:
        """Whether a cut has not helped, or the error is still more than the steps can explain."""
        coarse, fine = self._case.boxes(outcome.attempt.margin)
        if coarse is fine:
            return False
        if self._has_widened:
            return outcome.measured_error > outcome.position.step * outcome.attempt.tolerances.time
        return excess > self._expected_excess


def _power_of_two(ratio: float) -> float:
    """A ratio rounded up, so that the last digits of an error cannot change the next attempt."""
    return 2.0 ** math.ceil(math.log2(ratio))
