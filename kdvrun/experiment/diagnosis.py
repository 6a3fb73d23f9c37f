"""Words for what went wrong with a run, or may have."""

import numpy as np

from kdvrun.experiment.integrate import Run
from kdvrun.interpolation import wrap

_WHAT = {
    "diverged": "the solution blew up",
    "tangled": "the mesh tangled",
    "not-converged": "the implicit solve did not converge",
}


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
        advice = "try a smaller time.step, or weaker adaptation"
    t = run.plan.time_at(min(position.step + 1, run.plan.steps))
    what = _WHAT.get(position.status, "the run failed")
    return f"{what} at t = {t:.6g}, near x = {place:.4g}; {advice}"
