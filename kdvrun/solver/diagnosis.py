"""Words for what went wrong with a run, or may have."""

import math
from dataclasses import replace

import numpy as np

from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.errors import RunError
from kdvrun.interpolation import errors, evenly, frame_profile, wrap
from kdvrun.schemes import SCHEMES, Scheme
from kdvrun.solver.accuracy.search import Choice, choose_grid
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run
from kdvrun.solver.signs import Looks

_WHAT = {
    "diverged": "the solution blew up",
    "broken": "the wave broke",
    "tangled": "the mesh tangled",
    "not-converged": "the implicit solve did not converge",
}
_ROUGHNESS = {2: 2e-3, 8: 5e-3, math.inf: 3e-2}
"""The most that a scheme of up to that order bears. Beyond it, errors are a percent or more."""
_SUSPECT, _WRONG = 0.005, 0.025  # of the range
_CHECK_WORK = 0.5  # nominal seconds that a check may always take


def failure_message(settings: Settings, status: str, t: float, place: float) -> str:
    """What happened, when and where, and what to try."""
    domain = settings.domain
    if domain.period is not None and math.isfinite(place):
        place = float(wrap(np.array(place), domain.start, domain.period))
    advice = "try a smaller time.step, or more domain.points"
    if status == "broken":
        advice = (
            f"its front is steeper than {domain.points} points can hold. Beyond a true break the "
            "equation has no solution: end earlier, or add viscosity. A false one goes with more "
            "points, which `accuracy` tries by itself"
        )
    elif settings.scheme.cautions():
        advice = "heed the scheme's warning, or try a smaller time.step"
    elif settings.scheme.drift() == "fluid":
        advice = (
            "nodes that follow the fluid crowd together as a wave steepens: try `projection` "
            "or `adaptive`, or an earlier time.end"
        )
    elif status == "tangled":
        advice = "try more domain.points, a smaller time.step, or a mesh that adapts less"
    return f"{_WHAT.get(status, 'the run failed')} at t = {t:.6g}, near x = {place:.4g}; {advice}"


def shortfall_message(settings: Settings, choice: Choice) -> str:
    """Why a search ended above its target, and how far it came."""
    kind = "accuracy" if settings.accuracy else "default accuracy"
    best = "" if choice.estimate is None else f"; the best reached is about {choice.estimate:.1e}"
    advice = "ask for less, or give domain.points and time.step"
    if settings.scheme.declared_orders()[0] < 4 and settings.domain.period:
        advice = "ask for less, or use the scheme `spectral`"
    return f"the {kind} {choice.target:g} was not met: {choice.shortfall}{best}; {advice}"


def run_warnings(run: Run, asked: Settings, control: Control) -> list[str]:
    """The signs that a completed run is not to be trusted. `asked` may leave its grid open."""
    if not run.ok:
        return []
    looks = Looks(*np.transpose(run.position.seen["looks"]))
    found = [_grid_warning(run, asked, looks, control), _thinning_warning(run, looks)]
    if (t := run.position.seen.get("came_round")) is not None:
        found.append(
            f"the wave reaches the ends of the periodic box at about t = {t:.3g}, and comes round; "
            "for a wave on the whole line use `boundary: open`, or widen the domain"
        )
    return [text for text in found if text]


def _grid_warning(run: Run, asked: Settings, looks: Looks, control: Control) -> str:
    """Cheap signs raise a suspicion, which a run of known accuracy settles if it is cheap too."""
    scheme = run.settings.scheme
    own = type(scheme).stepper is Scheme.stepper
    if own and looks.range[0] > 0 and not np.ptp(looks[1:], axis=1).any():
        return 'the solution never changed; check that `step` assigns to state["u"]'
    if not asked.domain.points and not asked.time.step or not looks.range.max():
        return ""
    allowed = next(most for top, most in _ROUGHNESS.items() if scheme.declared_orders()[0] <= top)
    rough = bool(asked.domain.points) and looks.roughness.max() > allowed
    drifted, truncated = _implied_errors(run, looks)
    if not rough and drifted + truncated < _SUSPECT:
        return ""
    measured = _measured_error(run, float(looks.range.max()), control)
    if (max(drifted, rough) if measured is None else measured) < _WRONG:
        return ""
    if rough:
        return (
            f"the solution is under-resolved on {run.points} points: it has detail near the "
            "mesh's own scale; double domain.points, or let `accuracy` choose them"
        )
    sign = "the drift of ∫u² implies" if measured is None else "a more accurate run shows"
    return (
        f"{sign} an error of {measured or min(drifted, 1):.0%} of the wave's range; use a smaller "
        "time.step and perhaps more domain.points, or let `accuracy` choose them"
    )


def _implied_errors(run: Run, looks: Looks) -> tuple[float, float]:
    """As shares of the range: from the integrals' drift, and from the grid's coarseness alone.

    Either changes a wave's speed by a small share. That shifts it more and more, and the error is
    the shift times the slope.
    """
    settings, size = run.settings, float(looks.range.max())
    equation, length, span = settings.equation, settings.domain.length, settings.time.length
    t, k = settings.time.start + span / 2, 2 * float(looks.slope.max()) / size
    level = looks.momentum[0] / length
    speeds = equation.fluid_speed(level + size * np.array([-0.5, 0, 0.5]), t)
    swing, drift = float(np.ptp(speeds)), 0.0
    variance = looks.l2 - looks.momentum**2 / length
    conserving = settings.domain.period and "l2" in equation.invariants_kept
    if conserving and variance[0] > 1e-10 * looks.l2[0]:  # else it is lost in the mean's rounding
        drift = float(np.abs(variance / variance[0] - 1).mean())
    space, time = settings.scheme.declared_orders()
    rate = k * swing
    if math.isfinite(space):
        rate += float(np.abs(equation.symbol(np.array([k]), t)[0]))
        rate += k * abs(speeds[1] + settings.boost) * (settings.scheme.drift() == "fixed")
    coarse = min(k * length / run.points, 1) ** min(space, 8)
    coarse += min(rate * run.plan.longest_step / max(time - 8, 1), 1) ** time
    return drift * (1 + k * swing * span / 9), coarse * rate * span / 10


def _measured_error(run: Run, size: float, control: Control) -> float | None:
    """The largest error at the end, over the range, if it is known or cheap to find."""
    settings, (x, u) = run.settings, run.position.seen["last"]
    truth = settings.exact_at_rest() if settings.domain.boundary == "exact" else None
    if truth is None:
        check = replace(settings.resolved(None, None), scheme=SCHEMES["spectral"](), boost=0.0)
        check = replace(check, accuracy=size * _WRONG / 20, output=ENDS_ONLY)
        limit = max(_CHECK_WORK, settings.scheme.cost(run.points) * run.plan.steps / 4)
        try:
            choice = choose_grid(check, None, replace(control, report=lambda share: None), limit)
        except RunError:
            return None
        if choice.shortfall or not choice.run.ok:
            return None
        period, (nodes, values) = settings.domain.period, choice.run.position.seen["last"]
        profile = frame_profile(nodes, values, period, check.spline_degree)
        truth = lambda t, x: profile(x)  # noqa: E731
    found = errors(x, u, lambda at: settings.boosted(truth)(settings.time.end, at))
    return found and found[1] / size


def _thinning_warning(run: Run, looks: Looks) -> str:
    settings, (x, u) = run.settings, run.position.seen["last"]
    count, period, degree = settings.output.points, settings.domain.period, settings.spline_degree
    if not count or (count >= run.points and settings.scheme.whole_grains):
        return ""
    nodes, values = evenly(x[None], u[None], settings.domain.start, period, degree, count)
    found = errors(x, u, frame_profile(nodes[0], values[0], period, degree))
    if not found or found[1] <= 0.01 * looks.range.max() + 1e-12 * np.abs(u).max():
        return ""
    return (
        f"the stored values are right, but {count} points are too few to show the wave between "
        "them; raise output.points"
    )
