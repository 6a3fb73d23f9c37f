"""Why an initial-value run failed, and the signs that one that completed is not to be trusted."""

import math
from dataclasses import replace

import numpy as np

from kdvrun.config.settings import ENDS_ONLY, Settings
from kdvrun.equations.scales import Scales
from kdvrun.errors import InputError
from kdvrun.interpolation import (
    Profile,
    error_norms,
    frame_profile,
    is_uniform,
    resample_evenly,
    wrap,
)
from kdvrun.notices import Notice
from kdvrun.schemes import SCHEMES, Scheme
from kdvrun.schemes.base import overrides_method
from kdvrun.solver.accuracy.choice import BeyondLimit, is_controlled, may_be_chaotic
from kdvrun.solver.accuracy.control.initial_value import ControlledInitialValue
from kdvrun.solver.accuracy.control.search import choose_by_control
from kdvrun.solver.accuracy.target import Target
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run
from kdvrun.solver.warning_evidence import WaveSnapshots

_FAILURES = {
    "diverged": "the solution blew up",
    "broken": "the wave broke",
    "tangled": "the mesh tangled",
    "not-converged": "the implicit solve did not converge",
}
_CONTROLLED_ADVICE = {
    "diverged": "no step is short enough to go on: check the terms there, or end earlier",
    "broken": "its front steepens without bound, and beyond that the equation has no solution: end "
    "earlier, or add viscosity",
}

_ROUGHNESS = {2: 2e-3, 8: 5e-3, math.inf: 3e-2}
"""For a scheme of up to that order in space, the `roughness` that raises a suspicion.

They are those of a sine with about 6.6, 5.8 and 4.5 points to its wavelength.
"""
_SUSPECT = 0.005  # of the range: a run whose error is guessed to be this large is checked
_WRONG = 0.025  # of the range: a run whose error is found to be this large gets a warning
_CHECK_ACCURACY = _WRONG / 20  # of the range, so that the check's own error does not matter
_CHECK_SECONDS = 0.5  # nominal seconds that a check may always take
_CHECK_SHARE = 1 / 4  # of the run's own work, which a check may take if that is more
_LOST_IN_CHAOS = 1e16  # a growth that lifts round-off to the wave's size, so no check would agree
_HIGHEST_SPACE_ORDER = 8  # stands in for any higher one, such as that of a Fourier scheme
_HIGHEST_WHOLE_STEP_ORDER = 8  # in time: the step of a higher order counts as several
# These two are empirical. `python -m benchmarks.honesty warnings` counts what they miss.
_DRIFT_PHASE = 9  # radians of steepening, over which a drift in ∫u² doubles the error that it makes
_TRUNCATION_PHASE = 10  # radians of change, over which the error grows by the truncation error
_RAMP = 16  # samples of a ramp that stands for the wave
_ROUNDING = 1e-10  # of ∫u²: a smaller variance is lost in the rounding of the mean
_ROUND_OFF = 1e-12  # of the largest |u|: what resampling loses even of a constant
_VISIBLE = 0.01  # of the range: what stored points may miss between them, unseen in a picture


def what_happened(status: str) -> str:
    """A failed run's status in words."""
    return _FAILURES.get(status, "the run failed")


def failure_message(settings: Settings, status: str, t: float, place: float) -> str:
    """What happened to a failed run, when and where, and what to try."""
    domain = settings.domain
    if domain.period is not None and math.isfinite(place):
        place = float(wrap(np.array(place), domain.start, domain.period))
    advice = _advice_on_failure(settings, status)
    return f"{what_happened(status)} at t = {t:.6g}, near x = {place:.4g}; {advice}"


def blow_up_message(settings: Settings, run: Run, elapsed: float) -> str:
    """What to say of a run that was ended because its wave blows up so long after the start."""
    return (
        f"the wave blows up at about t = {settings.time.start + elapsed:.3g}: it narrows and rises "
        f"ever faster, and the run followed it until t = {run.time:.4g}, near x = "
        f"{run.position.place:.4g}; end earlier, or start from a lower wave"
    )


def _advice_on_failure(settings: Settings, status: str) -> str:
    if is_controlled(settings):
        return _CONTROLLED_ADVICE[status]
    if status == "broken":
        return (
            f"its front is steeper than {settings.domain.points} points can hold. Beyond a true "
            "break or blow-up the equation has no solution: end earlier, or add viscosity. A false "
            "one goes with more points, which `accuracy` tries by itself"
        )
    if settings.scheme.cautions():
        return "heed the scheme's warning, or try a smaller time.step"
    if settings.scheme.drift() == "fluid":
        return (
            "nodes that follow the fluid crowd together as a wave steepens: try `projection` "
            "or `adaptive`, or an earlier time.end"
        )
    if status == "tangled":
        return "try more domain.points, a smaller time.step, or a mesh that adapts less"
    return "try a smaller time.step, or more domain.points"


def run_notices(run: Run, asked: Settings, control: Control) -> list[Notice]:
    """Warnings about a run that completed. `asked` is its case, whose grid may have been open."""
    if not run.ok:
        return []
    snapshots = WaveSnapshots.from_seen(run.position.seen)
    found = [
        _unchanged(run, snapshots) or _coarse_grid(run, asked, snapshots, control),
        _few_stored_points(run, float(snapshots.range.max())),
        _came_round(run),
    ]
    return [notice for notice in found if notice]


def controlled_notices(run: Run, wave_range: float) -> list[Notice]:
    """Warnings about a run that chose its own steps and points, and whose wave had that range."""
    found = [_few_stored_points(run, wave_range), _came_round(run)] if run.ok else []
    return [notice for notice in found if notice]


def _unchanged(run: Run, snapshots: WaveSnapshots) -> Notice | None:
    """A warning if a user's own `step` left a wave exactly as it was."""
    uses_step_method = not overrides_method(run.settings.scheme, "stepper")
    if uses_step_method and snapshots.range[0] > 0 and snapshots.never_changed:
        advice = 'check that `step` assigns to state["u"]'
        return Notice("never-changed", "the solution never changed", advice)
    return None


def _came_round(run: Run) -> Notice | None:
    t = run.position.seen.get("came_round")
    if t is None:
        return None
    return Notice(
        "came-round",
        f"the wave reaches the ends of the periodic box at about t = {t:.3g}, and comes round",
        "for a wave on the whole line use `boundary: open`, or widen the domain",
    )


def _coarse_grid(
    run: Run, asked: Settings, snapshots: WaveSnapshots, control: Control
) -> Notice | None:
    """A warning if the points or the step that the user gave are too coarse.

    Cheap signs raise a suspicion, which a run of known accuracy settles if that is cheap too.
    """
    size = float(snapshots.range.max())
    if size == 0 or (asked.domain.points is None and asked.time.step is None):
        return None
    rough = asked.domain.points is not None and _is_rough(run.settings.scheme, snapshots)
    from_drift, from_truncation = _implied_errors(run, snapshots)
    if not rough and from_drift + from_truncation < _SUSPECT:
        return None
    measured = _measured_error(run, size, control) if asked.cross_check else None
    if measured is not None and measured < _WRONG:
        return None
    if rough:
        return Notice(
            "under-resolved",
            f"the solution is under-resolved on {run.points} points: it has detail near the "
            "mesh's own scale",
            "double domain.points, or let `accuracy` choose them",
        )
    if measured is not None:
        sign, error = "a more accurate run shows", measured
    elif from_drift >= _WRONG:
        sign, error = "the drift of ∫u² implies", min(from_drift, 1)
    else:
        return None
    return Notice(
        "large-error",
        f"{sign} an error of {error:.0%} of the wave's range",
        "use a smaller time.step and perhaps more domain.points, or let `accuracy` choose them",
    )


def _is_rough(scheme: Scheme, snapshots: WaveSnapshots) -> bool:
    order, _ = scheme.declared_orders()
    allowed = min(most for highest, most in _ROUGHNESS.items() if order <= highest)
    return bool(snapshots.roughness.max() > allowed)


def _implied_errors(run: Run, snapshots: WaveSnapshots) -> tuple[float, float]:
    """The errors that the drift of ∫u² and the grid's coarseness imply, as shares of the range.

    Either changes the wave's speed by a small share. That shifts it more and more, and the error
    is the shift times the slope. These are rough guesses, which decide whether a run is checked:

        from the drift       δ (1 + s T/_DRIFT_PHASE)
        from the grid        ((k h)^p + (r Δt)^q) r T/_TRUNCATION_PHASE

    δ is the relative drift, T the run's length, k the wave's wavenumber, s its rate of steepening,
    r its `_rate_of_change`, and p and q the scheme's orders in space and time.
    """
    settings, size = run.settings, float(snapshots.range.max())
    span, length = settings.time.length, settings.domain.length
    k = 2 * float(snapshots.slope.max()) / size  # of the sine with the wave's range and slope
    scales = _scales_of_wave(settings, snapshots.momentum[0] / length, size)
    steepening = k * scales.speed_range
    from_drift = _variance_drift(settings, snapshots) * (1 + steepening * span / _DRIFT_PHASE)

    space_order, time_order = settings.scheme.declared_orders()
    rate = _rate_of_change(settings, scales, k)
    in_space = min(k * length / run.points, 1) ** min(space_order, _HIGHEST_SPACE_ORDER)
    # Collocation of order 14 resolves a wave within its step, so that counts as six shorter ones.
    parts = max(time_order - _HIGHEST_WHOLE_STEP_ORDER, 1)
    in_time = min(rate * run.step / parts, 1) ** time_order
    return from_drift, (in_space + in_time) * rate * span / _TRUNCATION_PHASE


def _rate_of_change(settings: Settings, scales: Scales, k: float) -> float:
    """The rate at which a wave of wavenumber k changes, but for what the scheme solves exactly."""
    rate = k * scales.speed_range  # steepening
    space_order, _ = settings.scheme.declared_orders()
    if math.isinf(space_order):  # a Fourier scheme solves the linear terms exactly
        return rate
    rate += scales.rate(k)  # dispersion and diffusion
    if settings.scheme.drift() == "fixed":  # the wave also travels past the nodes
        rate += k * abs(scales.long_speed.mean() + scales.fluid_speeds.mean() + settings.boost)
    return rate


def _scales_of_wave(settings: Settings, level: float, size: float) -> Scales:
    """The speeds and rates of a wave with that mean level and that range."""
    domain, time = settings.domain, settings.time
    x = domain.start + domain.length * np.arange(_RAMP) / _RAMP
    ramp = level + size * np.linspace(-0.5, 0.5, _RAMP)
    with np.errstate(all="ignore"):  # a user's phase speed need not exist beyond the grid
        return Scales(settings.equation, x, ramp, time.start, time.end)


def _variance_drift(settings: Settings, snapshots: WaveSnapshots) -> float:
    """The mean relative change of ∫(u − mean)², or 0 if the true solution changes it too."""
    if settings.domain.period is None or "l2" not in settings.equation.invariants_kept:
        return 0.0
    variance = snapshots.l2 - snapshots.momentum**2 / settings.domain.length
    if not variance[0] > _ROUNDING * snapshots.l2[0]:
        return 0.0
    return float(np.abs(variance / variance[0] - 1).mean())


def _measured_error(run: Run, size: float, control: Control) -> float | None:
    """The largest error at the end, over the range `size`, if it is known or cheap to find."""
    settings = run.settings
    truth = _true_end_at_rest(run, size, control)
    if truth is None:
        return None
    x, u = run.position.seen["last"]
    found = error_norms(x, u, settings.frame.profile(truth, settings.time.end))
    if found is None:
        return None
    _, largest = found
    return largest / size


def _true_end_at_rest(run: Run, size: float, control: Control) -> Profile | None:
    """The last state, from the formula if the ends are exact, and else from a spectral run."""
    settings = run.settings
    exact = settings.exact_at_rest()
    if exact and settings.domain.boundary == "exact":
        return lambda x: exact(settings.time.end, x)
    check = replace(
        settings.resolved(None, None),
        scheme=SCHEMES["spectral"](),
        boost=0.0,
        accuracy=size * _CHECK_ACCURACY,
        output=ENDS_ONLY,
        cross_check=False,
    )
    own_seconds = settings.scheme.cost(run.points) * run.position.step
    limit = max(_CHECK_SECONDS, _CHECK_SHARE * own_seconds)
    target = Target(check)
    if may_be_chaotic(target) and target.survey.scales.growth > _LOST_IN_CHAOS:
        return None
    case = ControlledInitialValue(target)
    try:
        choice, outcome = choose_by_control(case, None, control.silent(), limit)
    except (BeyondLimit, InputError):  # a phase speed need not exist beyond the user's own grid
        return None
    if choice.shortfall or not choice.run.ok:
        return None
    x, u = case.last_state(outcome)
    return frame_profile(x, u, settings.domain.period, check.spline_degree)


def _few_stored_points(run: Run, wave_range: float) -> Notice | None:
    """A warning if the last frame cannot be told from its values on `output.points`."""
    settings, count = run.settings, run.settings.output.points
    period, degree = settings.domain.period, settings.spline_degree
    if count is None:
        return None
    x, u = run.position.seen["last"]
    if period is not None and count >= run.points and is_uniform(x, period):
        return None  # Fourier interpolation onto more points loses nothing
    nodes, values = resample_evenly(x[None], u[None], settings.domain.start, period, degree, count)
    found = error_norms(x, u, frame_profile(nodes[0], values[0], period, degree))
    allowed = _VISIBLE * wave_range + _ROUND_OFF * np.abs(u).max()
    if found is None or found[1] <= allowed:
        return None
    return Notice(
        "few-stored-points",
        f"the stored values are right, but {count} points are too few to show the wave between "
        "them",
        "raise output.points",
    )
