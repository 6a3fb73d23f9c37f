"""Whether an exact solution suits the box and the time span that it is given."""

import math
from functools import lru_cache

from kdvrun.config.initial import Exact
from kdvrun.config.settings import Domain, ReferenceRun, Settings, Time
from kdvrun.errors import InputError
from kdvrun.schemes.stencil.workspace import GHOSTS
from kdvrun.solutions.exact import ExactWave, Tails
from kdvrun.solutions.region import Box, Encounter, first_encounter

_NOTICEABLE_TAILS = 1e-6  # of the wave's height
_RUINOUS_TAILS = 0.05
_COARSE_POINTS = 32  # stands in for a mesh that is still to be chosen

_encounter = lru_cache(256)(first_encounter)  # a config's schemes share a few boxes
_tails = lru_cache(256)(ExactWave.tails)


def check_fit(settings: Settings) -> list[str]:
    """Raise if the run would be meaningless, and return warnings if it is merely limited."""
    assert isinstance(settings.initial, Exact)
    wave, domain, reference = settings.initial.wave, settings.domain, settings.reference
    _check_origin(wave, settings.time)
    if domain.boundary == "open":
        _check_window(wave, domain, settings.time)
        return []
    if domain.period is None:
        _check_poles(wave, settings, settings.scheme.drift(), domain.points)
        if isinstance(reference, ReferenceRun):
            _check_poles(wave, settings, reference.scheme.drift(), reference.points)
        return []
    if wave.crests(settings.time.start) is None:
        _check_period(wave, domain, settings.time)
        return []
    return _check_tails(wave, settings)


def _check_origin(wave: ExactWave, time: Time) -> None:
    if wave.solution.singular_at_origin:
        when = wave.push_point(wave.solution.origin(), 0.0)[0]
        slack = 1e-14 * abs(when)
        if time.start - slack <= when <= time.end + slack:
            raise InputError(
                f"{wave.solution.name} is singular everywhere at t = {when + 0:g}; keep "
                "time.start and time.end on one side of that"
            )


def _place(met: Encounter, domain: Domain, time: Time) -> str:
    x, t = (
        0.0 if abs(value) < 1e-12 * span.length else value
        for value, span in ((met.x, domain), (met.t, time))
    )
    return f"x = {x:.6g} when t = {t:.6g}"


def _check_poles(wave: ExactWave, settings: Settings, drift: str, points: int | None) -> None:
    domain, time, name = settings.domain, settings.time, wave.solution.name
    margin = (GHOSTS + 1e-9) * domain.length / max((points or _COARSE_POINTS) - 1, 1)
    speed = -settings.boost if drift == "fixed" else 0.0
    met = _encounter(
        wave, Box(domain.start, domain.end, time.start, time.end, margin, drift, speed)
    )
    if met is None:
        return
    at_once = met.t <= time.start + 1e-12 * time.length
    # The user's x is that of the frame in which the case is solved.
    place = _place(met._replace(x=settings.frame.push_point(met.t, met.x)[1]), domain, time)
    advice = "move the domain" + ("" if at_once else ", or choose an earlier time.end")
    if not met.obstacle.pole:
        raise InputError(
            f"{name} cannot be computed to full accuracy beyond z = {met.obstacle.z:.6g}, "
            f"and the run goes beyond it from {place}; shrink or {advice}"
        )
    if not at_once:
        moving = {"mean": " as it moves with the mean flow", "fluid": " as it moves with the fluid"}
        raise InputError(
            f"a pole of {name} meets the mesh{moving.get(drift, '')}, ghost nodes included, at "
            f"{place}; {advice}"
        )
    if domain.start <= met.x <= domain.end:
        raise InputError(f"{name} has a pole at {place}, in the domain; {advice} clear of it")
    raise InputError(
        f"{name} has a pole at {place}, among the ghost nodes, which reach {margin:.3g} beyond "
        f"each end; {advice} away from it, or give more domain.points"
    )


def _check_window(wave: ExactWave, domain: Domain, time: Time) -> None:
    name, crests = wave.solution.name, wave.crests(time.start)
    if wave.solution.may_have_poles():
        raise InputError(
            f"{name} has poles or no far level on the whole line; use `boundary: exact`"
        )
    if crests is not None and not domain.start < crests[0] <= crests[1] < domain.end:
        raise InputError(f"{name} has a crest outside the window at the start; widen the domain")


def _other_boundary(wave: ExactWave) -> str:
    return f"use `boundary: {'exact' if wave.equation.plain else 'open'}`"


def _check_period(wave: ExactWave, domain: Domain, time: Time) -> None:
    name, period = wave.solution.name, wave.period
    if wave.solution.may_have_poles():
        met = _encounter(wave, Box(domain.start, domain.end, time.start, time.end))
        fault = "is not periodic" if period is None else "has a pole in every period"
        if met is not None and met.obstacle.pole:
            fault = f"has a pole at {_place(met, domain, time)}"
        raise InputError(
            f"{name} {fault}, so it does not fit a periodic box; use `boundary: exact`, on a "
            "domain clear of poles"
        )
    if period is None:
        raise InputError(
            f"{name} is not periodic, so it does not fit the box; {_other_boundary(wave)}"
        )
    laps = domain.length / period if period else 1
    rounding = math.ulp(domain.end) / domain.length  # of a box far from the origin
    if round(laps) < 1 or abs(laps - round(laps)) > (1e-9 + rounding) * laps:
        raise InputError(
            f"the box holds {laps:.10g} periods of {name}, so the wave does not fit; "
            "use `end: period` or `boundary: exact`"
        )


def _ruinous(tails: Tails) -> bool:
    return tails.cut > _RUINOUS_TAILS * tails.lower


def _check_tails(wave: ExactWave, settings: Settings) -> list[str]:
    """Solitons are furthest apart at the first time or the last, so those two suffice."""
    name, time, length = wave.solution.name, settings.time, settings.domain.length
    advice = (
        "widen the domain, or use `boundary: open`" + " or `boundary: exact`" * wave.equation.plain
    )
    tails = _tails(wave, time.start, length)
    if _ruinous(tails):
        raise InputError(
            f"{name} does not fit the periodic box, which cuts it at "
            f"{min(tails.cut / tails.lower, 1):.0%} of a crest's height; {advice}"
        )
    if settings.reference == "exact":  # otherwise the formula gives only the initial data
        tails = max(tails, _tails(wave, time.end, length))
    if _ruinous(tails):
        early, late = time.start, time.end
        for _ in range(20):
            middle = (early + late) / 2
            met = _ruinous(wave.tails(middle, length))
            early, late = (early, middle) if met else (middle, late)
        raise InputError(
            f"the solitons meet again round the periodic box from t = {late:.3g}, where {name} "
            f"stops being the solution; end earlier, use `reference: converged`, {advice}"
        )
    if tails.cut > min(_NOTICEABLE_TAILS * tails.higher, settings.accuracy or tails.higher):
        return [
            f"the box cuts the tails of {name} at {tails.cut:.1e}, which limits the accuracy; "
            + advice
        ]
    return []
