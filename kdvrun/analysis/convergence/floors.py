"""The errors that refining one of space and time cannot remove, by their causes."""

from dataclasses import replace

from kdvrun.analysis.convergence.inquiry import Inquiry
from kdvrun.config.initial import Exact
from kdvrun.config.settings import Settings
from kdvrun.experiment.records import Record
from kdvrun.experiment.references import final_profile, reference_case
from kdvrun.interpolation import errors
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.storage.resultfile import load_result

_FINEST = 1e-12  # of the range


def difference(coarse: Record, fine: Record) -> float | None:
    """The RMS difference of two runs at the final time."""
    if not (coarse.ok and fine.ok):
        return None
    found = errors(*coarse.load().frame(), final_profile(fine.load()))
    return None if found is None else found[0]


def time_error(own: Record, halved: Record, order: float) -> float:
    """Of a run, from its difference from one with half its step."""
    return (difference(own, halved) or 0.0) / (1 - 2**-order)


def reference_floors(
    settings: Settings, record: Record, least: float = 0.0
) -> Inquiry[dict[str, float]]:
    """How far what a run is measured against may be from the true solution.

    No run is spent on a floor that must lie far below `least`.
    """
    reference = record.reference_file and load_result(record.reference_file).estimated_error
    return {"tails": (yield from _tails(settings, least)), "reference": reference or 0.0}


def _tails(settings: Settings, least: float) -> Inquiry[float]:
    """How far the formula of a localised wave is from the true solution in a periodic box."""
    if settings.reference != "exact" or settings.domain.period is None:
        return 0.0
    assert isinstance(settings.initial, Exact)
    wave, domain, time = settings.initial.wave, settings.domain, settings.time
    if wave.crests(time.start) is None:
        return 0.0
    tail = max(wave.tails(t, domain.length)[0] for t in (time.start, time.end))
    finest = _FINEST * Survey(settings).range
    if not tail > max(least / 100, finest):
        return 0.0
    converged = reference_case(replace(settings, reference="converged"))
    assert converged is not None
    [record] = yield [replace(converged, reference="exact", accuracy=max(tail / 100, finest))]
    return record.rmse or 0.0
