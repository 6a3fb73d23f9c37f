"""Measuring the errors that refining one of space and time cannot remove."""

from dataclasses import replace

from kdvrun.analysis.convergence.rounds import NeedsRuns
from kdvrun.config.initial import Exact
from kdvrun.config.reference import OwnReference
from kdvrun.config.settings import BEST_ACCURACY, Settings
from kdvrun.experiment.records import Record
from kdvrun.experiment.references import final_profile, reference_case
from kdvrun.interpolation import error_norms
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.storage.resultfile import load_result

_FINEST_TARGET = 1e-12  # of the wave's range: a search for much less would meet round-off
_NEGLIGIBLE = 100  # one error that is so many times below another plays no part in it


def difference(coarse: Record, fine: Record) -> float | None:
    """The RMS difference of two runs at the final time; None if either failed."""
    if not (coarse.ok and fine.ok):
        return None
    x, u = coarse.load().frame()
    found = error_norms(x, u, final_profile(fine.load()))
    return None if found is None else found[0]


def time_error(own: Record, halved: Record, order: float) -> float:
    """A run's error in time, by Richardson's estimate from one with half its step; 0 if unknown."""
    return (difference(own, halved) or 0.0) / (1 - 2**-order)


def reference_error(record: Record) -> float:
    """The estimated error of the run that a record is measured against; 0 if there is none."""
    if record.reference_file is None:
        return 0.0
    return load_result(record.reference_file).estimated_error or 0.0


class ReferenceFloor:
    """The error that is left because a formula or a user's data are not the solution in the box.

    A periodic box may cut an exact solution's tails, and a user's reference may have any error.
    The floor is the distance from either to the converged solution. Finding that takes a search
    for a grid, so it is measured only on demand, and at most once.
    """

    def __init__(self, settings: Settings, survey: Survey) -> None:
        self._settings = settings
        self.is_users = isinstance(settings.reference, OwnReference)
        self._cut = _cut_height(settings)
        self._finest_target = _FINEST_TARGET * survey.range
        self.record: Record | None = None
        """The converged run, measured against the reference. None until it has been needed."""

    @property
    def level(self) -> float:
        """The floor, or 0 while it is unknown."""
        if self.record is None or self.record.rmse is None:
            return 0.0
        return self.record.rmse

    @property
    def of_tails(self) -> float:
        """The floor, if cut tails make it. Those also shed ripples, which differ between runs."""
        return 0.0 if self.is_users else self.level

    def floors(self, record: Record) -> dict[str, float]:
        """The errors that no run measured like this one can get below, by their causes."""
        of_reference = self.level if self.is_users else reference_error(record)
        return {"tails": self.of_tails, "reference": of_reference}

    def measure_if_near(self, error: float) -> NeedsRuns[None]:
        """Measure the floor, unless the cut is so low that it must lie far below this error."""
        settings = self._settings
        if self.is_users:
            could_matter, target = settings.domain.boundary != "exact", BEST_ACCURACY
        else:
            could_matter = self._cut > max(error / _NEGLIGIBLE, self._finest_target)
            target = max(self._cut / _NEGLIGIBLE, self._finest_target)
        if self.record is not None or not could_matter:
            return
        converged = reference_case(replace(settings, reference="converged"))
        assert converged is not None
        [self.record] = yield [replace(converged, reference=settings.reference, accuracy=target)]


def _cut_height(settings: Settings) -> float:
    """The height at which a periodic box cuts the formula that errors are measured against."""
    if settings.reference != "exact" or settings.domain.period is None:
        return 0.0
    assert isinstance(settings.initial, Exact)
    wave, time = settings.initial.wave, settings.time
    if wave.crests(time.start) is None:
        return 0.0
    return max(wave.tails(t, settings.domain.length).cut for t in (time.start, time.end))
