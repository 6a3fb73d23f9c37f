"""Whether an exact solution suits the box and the time span that it is given."""

import math
from functools import lru_cache

from kdvrun.config.initial import Exact
from kdvrun.config.reference import ReferenceRun
from kdvrun.config.settings import Domain, Interval, Settings, Time
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.schemes.stencil.workspace import GHOSTS
from kdvrun.solutions.exact import ExactWave, Tails
from kdvrun.solutions.region import Box, Encounter, first_encounter

_NOTICEABLE_TAILS = 1e-6  # of the highest crest: tails cut higher spoil the default accuracy
_RUINOUS_TAILS = 0.05  # of the lowest crest: cut higher, the formula is no longer the solution
_COARSE_POINTS = 32  # stands in for a mesh that is still to be chosen
_ROUNDING = 1e-12  # of the box or the run: a place or a time this near another is the same
_TIME_ROUNDING = 1e-14  # of a singular time, which a transform has rounded
_GHOST_SLACK = 1e-9  # cells beyond the last ghost node, so that a pole on that node is met
_WHOLE_PERIODS = 1e-9  # the relative error to which a box must hold a whole number of periods
_BISECTIONS = 20  # find the time at which solitons meet to a millionth of the run

_MESH_MOTION = {
    "mean": " as it moves with the mean flow",
    "fluid": " as it moves with the fluid",
}

# The schemes of a config share a few boxes, so the searches are remembered.
_encounter = lru_cache(256)(first_encounter)
_tails = lru_cache(256)(ExactWave.tails)


def check_fit(settings: Settings) -> list[Notice]:
    """Raise if the run would be meaningless, and return warnings if it is merely limited."""
    assert isinstance(settings.initial, Exact)
    wave, domain, reference = settings.initial.wave, settings.domain, settings.reference
    _check_origin(wave, settings.time)
    if domain.boundary == "open":
        _check_window(wave, domain, settings.time)
    elif domain.boundary == "exact":
        _check_poles(wave, settings, settings.scheme.drift(), domain.points)
        if isinstance(reference, ReferenceRun):
            _check_poles(wave, settings, reference.scheme.drift(), reference.points)
    elif wave.crests(settings.time.start) is None:
        _check_period(wave, domain, settings.time)
    else:
        return _check_tails(wave, settings)
    return []


def _check_origin(wave: ExactWave, time: Time) -> None:
    """Refuse a run through the time at which a solution is singular at every x."""
    if not wave.solution.singular_at_origin:
        return
    when = wave.push_point(wave.solution.origin(), 0.0)[0]
    slack = _TIME_ROUNDING * abs(when)
    if time.start - slack <= when <= time.end + slack:
        raise InputError(
            f"{wave.solution.name} is singular everywhere at t = {when:zg}; keep "
            "time.start and time.end on one side of that"
        )


def _where(met: Encounter, domain: Domain, time: Time) -> str:
    """The place and the time of an encounter, for a message."""

    def shown(value: float, span: Interval) -> str:
        return "0" if abs(value) < _ROUNDING * span.length else f"{value:.6g}"

    return f"x = {shown(met.x, domain)} when t = {shown(met.t, time)}"


def _check_poles(wave: ExactWave, settings: Settings, drift: str, points: int | None) -> None:
    """Refuse a mesh with exact ends that meets a pole, as its ends move by `drift`."""
    domain, time, name = settings.domain, settings.time, wave.solution.name
    cells = max((points or _COARSE_POINTS) - 1, 1)
    margin = (GHOSTS + _GHOST_SLACK) * domain.length / cells
    speed = -settings.boost if drift == "fixed" else 0.0
    box = Box(domain.start, domain.end, time.start, time.end, margin, drift, speed)
    met = _encounter(wave, box)
    if met is None:
        return
    # The user's x is that of the frame in which the case is solved.
    _, users_x = settings.frame.transform.push_point(met.t, met.x)
    place = _where(met._replace(x=users_x), domain, time)
    at_start = met.t <= time.start + _ROUNDING * time.length
    advice = "move the domain" if at_start else "move the domain, or choose an earlier time.end"
    if not met.obstacle.pole:
        raise InputError(
            f"{name} cannot be computed to full accuracy beyond z = {met.obstacle.z:.6g}, "
            f"and the run goes beyond it from {place}; shrink or {advice}"
        )
    if not at_start:
        raise InputError(
            f"a pole of {name} meets the mesh{_MESH_MOTION.get(drift, '')}, ghost nodes included, "
            f"at {place}; {advice}"
        )
    if domain.start <= met.x <= domain.end:
        raise InputError(f"{name} has a pole at {place}, in the domain; {advice} clear of it")
    raise InputError(
        f"{name} has a pole at {place}, among the ghost nodes, which reach {margin:.3g} beyond "
        f"each end; {advice} away from it, or give more domain.points"
    )


def _check_window(wave: ExactWave, domain: Domain, time: Time) -> None:
    """Refuse open ends unless the wave levels off, and its crests start between them."""
    name = wave.solution.name
    if wave.solution.may_have_poles():
        raise InputError(
            f"{name} has poles or no far level on the whole line; use `boundary: exact`"
        )
    crests = wave.crests(time.start)
    if crests is not None and not domain.start < crests[0] <= crests[1] < domain.end:
        raise InputError(f"{name} has a crest outside the window at the start; widen the domain")


def _check_period(wave: ExactWave, domain: Domain, time: Time) -> None:
    """Refuse a periodic box that holds no whole number of periods of a wave with no tails."""
    name, period = wave.solution.name, wave.period
    if wave.solution.may_have_poles():
        met = _encounter(wave, Box(domain.start, domain.end, time.start, time.end))
        if met is not None and met.obstacle.pole:
            fault = f"has a pole at {_where(met, domain, time)}"
        elif period is None:
            fault = "is not periodic"
        else:
            fault = "has a pole in every period"
        raise InputError(
            f"{name} {fault}, so it does not fit a periodic box; use `boundary: exact`, on a "
            "domain clear of poles"
        )
    if period is None:
        boundary = "exact" if wave.equation.plain else "open"
        raise InputError(
            f"{name} is not periodic, so it does not fit the box; use `boundary: {boundary}`"
        )
    if period == 0:  # a constant, which fits any box
        return
    periods = domain.length / period
    rounding = math.ulp(domain.end) / domain.length  # of a box far from the origin
    if round(periods) < 1 or abs(periods - round(periods)) > (_WHOLE_PERIODS + rounding) * periods:
        raise InputError(
            f"the box holds {periods:.10g} periods of {name}, so the wave does not fit; "
            "use `end: period` or `boundary: exact`"
        )


def _is_ruinous(tails: Tails) -> bool:
    return tails.cut > _RUINOUS_TAILS * tails.lower


def _check_tails(wave: ExactWave, settings: Settings) -> list[Notice]:
    """Refuse a periodic box that cuts solitons high up, and warn if it cuts them noticeably.

    Solitons are furthest apart at the first time or the last, so those two suffice.
    """
    name, time, length = wave.solution.name, settings.time, settings.domain.length
    advice = "widen the domain, or use `boundary: open`"
    if wave.equation.plain:
        advice += " or `boundary: exact`"
    tails = _tails(wave, time.start, length)
    if _is_ruinous(tails):
        raise InputError(
            f"{name} does not fit the periodic box, which cuts it at "
            f"{min(tails.cut / tails.lower, 1):.0%} of a crest's height; {advice}"
        )
    if settings.reference == "exact":  # otherwise the formula gives only the initial data
        tails = max(tails, _tails(wave, time.end, length))
    if _is_ruinous(tails):
        raise InputError(
            "the solitons meet again round the periodic box from "
            f"t = {_meeting_time(wave, time, length):.3g}, where {name} stops being the solution; "
            f"end earlier, use `reference: converged`, {advice}"
        )
    noticeable = _NOTICEABLE_TAILS * tails.higher
    if settings.accuracy:
        noticeable = min(noticeable, settings.accuracy)
    if not tails.cut > noticeable:
        return []
    cause = f"the box cuts the tails of {name} at {tails.cut:.1e}, which limits the accuracy"
    return [Notice("cut-tails", cause, advice)]


def _meeting_time(wave: ExactWave, time: Time, length: float) -> float:
    """The time from which a box of that length cuts the solitons ruinously."""
    early, late = time.start, time.end
    for _ in range(_BISECTIONS):
        middle = (early + late) / 2
        if _is_ruinous(wave.tails(middle, length)):
            late = middle
        else:
            early = middle
    return late
