"""What a case is measured against."""

from dataclasses import replace

from kdvrun.config.settings import AS_FAR_AS_IT_GOES, ENDS_ONLY, ReferenceRun, Settings
from kdvrun.interpolation import Profile, frame_profile
from kdvrun.schemes import SCHEMES
from kdvrun.storage.result import Result


def reference_case(settings: Settings) -> Settings | None:
    """The run that a case's reference stands for. On a periodic box all boosts share one."""
    reference = settings.reference
    if reference in ("exact", "none"):
        return None
    boost = settings.boost if settings.domain.period is None else 0.0
    shared = replace(settings, label="reference", reference="none", boost=boost, output=ENDS_ONLY)
    if isinstance(reference, ReferenceRun):
        return replace(shared, scheme=reference.scheme).resolved(reference.points, reference.step)
    scheme = SCHEMES["spectral"]()
    return replace(shared.resolved(None, None), scheme=scheme, accuracy=AS_FAR_AS_IT_GOES)


def resting_case(settings: Settings) -> Settings:
    """The case with no boost. It is read between its nodes, so it must keep them all."""
    output = ENDS_ONLY if settings.output.points else settings.output
    return replace(settings, boost=0.0, output=output)


def final_profile(result: Result) -> Profile:
    return frame_profile(*result.frame(), result.facts.period, result.facts.spline_degree)


def boosted_profile(settings: Settings, at_rest: Profile) -> Profile:
    """A final profile of the resting frame, as this case sees it."""
    wave = settings.boosted(lambda t, x: at_rest(x))
    return lambda x: wave(settings.time.end, x)


def reference_profile(settings: Settings, run: Result | None) -> Profile | None:
    """The reference at the final time. `run` is the result of `reference_case`, if any."""
    if settings.reference == "exact":
        exact = settings.exact_at_rest()
        assert exact is not None
        return boosted_profile(settings, lambda x: exact(settings.time.end, x))
    if run is None:
        return None
    profile = final_profile(run)
    return profile if settings.domain.period is None else boosted_profile(settings, profile)
