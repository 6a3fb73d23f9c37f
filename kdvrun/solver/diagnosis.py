"""Words for what went wrong with a run, or may have."""

import math

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.interpolation import wrap
from kdvrun.options import Array
from kdvrun.schemes import Scheme
from kdvrun.solver.accuracy.search import Choice
from kdvrun.solver.integrate import Run
from kdvrun.storage.result import FIELDS

_WHAT = {
    "diverged": "the solution blew up",
    "tangled": "the mesh tangled",
    "not-converged": "the implicit solve did not converge",
}
_FRAMES_JUDGED = 7
_DRIFT = 0.02
_ROUGHNESS = {2: 2e-3, 8: 5e-3, math.inf: 3e-2}
"""The most that a scheme of up to that order bears. Beyond it, errors are a percent or more."""


def failure_message(run: Run) -> str:
    """What happened, when and where, and what to try."""
    settings, position = run.settings, run.position
    domain = settings.domain
    place = np.array(position.place)
    if domain.period is not None and np.isfinite(place):
        place = wrap(place, domain.start, domain.period)
    advice = "try a smaller time.step, or more domain.points"
    if settings.scheme.cautions():
        advice = "heed the scheme's warning, or try a smaller time.step"
    elif settings.scheme.drift() == "fluid":
        advice = (
            "nodes that follow the fluid crowd together as a wave steepens: try `projection` "
            "or `adaptive`, or an earlier time.end"
        )
    elif position.status == "tangled":
        advice = "try more domain.points, a smaller time.step, or a mesh that adapts less"
    t = run.plan.time_at(min(position.step + 1, run.plan.steps))
    what = _WHAT.get(position.status, "the run failed")
    return f"{what} at t = {t:.6g}, near x = {place:.4g}; {advice}"


def shortfall_message(settings: Settings, choice: Choice) -> str:
    """Why a search ended above its target, and how far it came."""
    kind = "accuracy" if settings.accuracy else "default accuracy"
    best = "" if choice.estimate is None else f"; the best reached is about {choice.estimate:.1e}"
    advice = "ask for less, or give domain.points and time.step"
    if settings.scheme.declared_orders()[0] < 4 and settings.domain.period:
        advice = "ask for less, or use the scheme `spectral`"
    return f"the {kind} {choice.target:g} was not met: {choice.shortfall}{best}; {advice}"


def roughness(u: Array, periodic: bool) -> float:
    """The largest eighth difference, as a share of what a sawtooth of the same range has.

    A wave of P points to the wavelength gives sin⁸(π/P), on a moving mesh too.
    """
    spread = float(np.ptp(u))
    if spread <= 1e-9 * np.abs(u).max() or len(u) < 9 and not periodic:
        return 0.0
    padded = np.pad(u, 4, mode="wrap") if periodic else u
    return float(np.abs(np.diff(padded, 8)).max()) / (128 * spread)


def run_warnings(run: Run, chosen_points: bool = False) -> list[str]:
    """The first sign, if any, that a completed run is not to be trusted."""
    if not run.ok:
        return []
    journal, settings = run.journal, run.settings
    indices = np.unique(np.linspace(0, len(journal) - 1, _FRAMES_JUDGED).round().astype(int))
    periodic = settings.domain.period is not None
    worst = max(roughness(journal.frame(int(index))[1], periodic) for index in indices)
    order = settings.scheme.declared_orders()[0]
    allowed = next(most for bound, most in _ROUGHNESS.items() if order <= bound)
    if worst > allowed and not chosen_points:
        return [
            f"the solution is under-resolved on {journal.points} points: it has detail near the "
            "mesh's own scale; double domain.points, or let `accuracy` choose them"
        ]
    first, last = journal.rows(0, 1), journal.rows(len(journal) - 1, len(journal))
    still = all(np.array_equal(first[name], last[name]) for name in FIELDS)
    if still and np.ptp(first["u"]) > 0 and type(settings.scheme).stepper is Scheme.stepper:
        return ['the solution never changed; check that `step` assigns to state["u"]']
    if periodic and (drift := _variance_drift(first, last, settings.domain.length)) > _DRIFT:
        return [
            f"∫u² about the mean, which the equation keeps, changed by {drift:.0%}; use a smaller "
            "time.step and perhaps more domain.points, or let `accuracy` choose them"
        ]
    return []


def _variance_drift(first: dict[str, Array], last: dict[str, Array], length: float) -> float:
    """0 where the variance is lost in the rounding of a large mean."""
    before, after = (
        float(row["l2"][0] - row["momentum"][0] ** 2 / length) for row in (first, last)
    )
    return abs(after / before - 1) if before > 1e-10 * first["l2"][0] else 0.0
