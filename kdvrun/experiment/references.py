"""What a case is measured against."""

from dataclasses import replace

from kdvrun.config.boost import Boost
from kdvrun.config.reference import ReferenceData, ReferenceFormula, ReferenceRun
from kdvrun.config.settings import BEST_ACCURACY, ENDS_ONLY, Settings
from kdvrun.interpolation import Profile, error_norms, frame_profile
from kdvrun.schemes import SCHEMES
from kdvrun.storage.result import Result


def reference_case(settings: Settings) -> Settings | None:
    """The run that a case's reference stands for. On a periodic box all boosts share one."""
    reference = settings.reference
    if reference != "converged" and not isinstance(reference, ReferenceRun):
        return None
    shared = replace(
        settings,
        label="reference",
        reference="none",
        boost=settings.boost if settings.domain.period is None else 0.0,
        output=ENDS_ONLY,
        cross_check=False,
    )
    if isinstance(reference, ReferenceRun):
        return replace(shared, scheme=reference.scheme).resolved(reference.points, reference.step)
    scheme = SCHEMES["spectral"]()
    return replace(shared.resolved(None, None), scheme=scheme, accuracy=BEST_ACCURACY)


def resting_case(settings: Settings) -> Settings:
    """The case with no boost. It is read between its nodes, so it must keep them all."""
    output = ENDS_ONLY if settings.output.points else settings.output
    return replace(settings, boost=0.0, output=output)


def final_profile(result: Result) -> Profile:
    """The last frame of a result, as a function of x."""
    x, u = result.frame()
    return frame_profile(x, u, result.facts.period, result.facts.spline_degree)


def profile_of_reference_run(run: Result, frame: Boost, end: float) -> Profile:
    """The last frame of a `reference_case`, as a case that ends at `end` in that frame sees it."""
    profile = final_profile(run)
    if run.facts.period is None:  # it was solved in the case's own frame
        return profile
    return frame.profile(profile, end)


def final_errors(
    settings: Settings, result: Result, run: Result | None
) -> tuple[float, float] | None:
    """The RMS and the largest error at the final time; None if there is nothing to compare with.

    `run` is the result of `reference_case`, if there is one. Data are compared at their own x, and
    any other reference at the result's nodes.
    """
    reference, frame, end = settings.reference, settings.frame, settings.time.end
    if isinstance(reference, ReferenceData):
        x, u = frame.samples(reference.x, reference.u, end)
        return error_norms(x, u, final_profile(result))
    formula = reference if isinstance(reference, ReferenceFormula) else None
    if wave := settings.exact_at_rest() if reference == "exact" else formula:
        return error_norms(*result.frame(), frame.profile(lambda x: wave(end, x), end))
    if run is None:
        return None
    return error_norms(*result.frame(), profile_of_reference_run(run, frame, end))
