"""Whether an exact solution suits the box and the time span that it is given."""

from kdvrun.config.initial import Exact
from kdvrun.config.settings import Settings
from kdvrun.errors import InputError

_NOTICEABLE_TAILS = 1e-6  # of the wave's height
_RUINOUS_TAILS = 0.05


def check_fit(settings: Settings) -> list[str]:
    """Raise if the run would be meaningless, and return warnings if it is merely limited."""
    assert isinstance(settings.initial, Exact)
    wave, time, length = settings.initial.wave, settings.time, settings.domain.period
    name = wave.solution.name
    if wave.solution.singular_at_zero:
        when = wave.push_point(wave.solution.origin(), 0.0)[0]
        if time.start <= when <= time.end:
            raise InputError(
                f"{name} is singular everywhere at t = {when + 0:g}; keep time.start and "
                "time.end on one side of that"
            )
    if length is None or wave.period == 0:
        return []
    if wave.period is not None:
        laps = length / wave.period
        if round(laps) < 1 or abs(laps - round(laps)) > 1e-9 * laps:
            raise InputError(
                f"the box holds {laps:.10g} periods of {name}, so the wave does not fit; "
                "use `end: period` or `boundary: exact`"
            )
        return []
    if wave.crests(time.start) is None:
        raise InputError(
            f"{name} is not periodic, so it does not fit the box; use `boundary: exact`"
        )
    cut, height = max(wave.tails(t, length) for t in (time.start, time.end))
    if cut > _RUINOUS_TAILS * height:
        raise InputError(
            f"{name} does not fit the periodic box, which cuts it at {cut / height:.0%} of its "
            "height; widen the domain, or use `boundary: exact`"
        )
    if cut > _NOTICEABLE_TAILS * height:
        return [
            f"the box cuts the tails of {name} at {cut:.1e}, which limits the accuracy; "
            "widen the domain, or use `boundary: exact`"
        ]
    return []
