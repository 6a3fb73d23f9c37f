"""Reading `reference: {expression: ...}` and `reference: {file: ...}`, and checking them."""

import numpy as np

from kdvrun.config.context import Context
from kdvrun.config.reference import ReferenceData, ReferenceFormula
from kdvrun.config.settings import Domain, Settings, Time
from kdvrun.config.syntax.convert import to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data.resampling import NEAR_MISS
from kdvrun.data.samples import Data
from kdvrun.notices import Notice
from kdvrun.options import Array

_SAMPLES = 2049
_SAME = 1e-9  # of the data's size, of the box or of the run: what differs by less is the same
_NOISE_PEAK = 6  # times the RMS noise of the data, by which a formula may differ from them


def _places(domain: Domain) -> Array:
    return np.linspace(domain.start, domain.end, _SAMPLES, endpoint=domain.period is None)


def read_reference_formula(node: Node, domain: Domain, time: Time) -> ReferenceFormula:
    entry = node.known("reference", ["expression"])["expression"]
    text = to_formula(entry, "reference.expression", ("x", "t"))
    formula, x = ReferenceFormula(text, domain.start, domain.period), _places(domain)
    with np.errstate(all="ignore"):
        is_finite = np.isfinite(formula(time.end, x))
    if not is_finite.all():
        raise entry.error(
            f"reference.expression is not finite at x = {x[is_finite.argmin()]:.6g} when t = "
            f"{time.end:g}; write it in a form that is"
        )
    return formula


def read_reference_data(node: Node, domain: Domain, time: Time, context: Context) -> ReferenceData:
    """The file's samples that lie in the domain. Of several frames it takes the last by default."""
    from kdvrun.config.initial_file import read_file

    data = read_file(node, context.folder, context.files, "reference", default_frame=-1)
    x, notices = data.nodes_on(domain.start, domain.end, domain.period is not None)
    slack = NEAR_MISS * np.diff(x).min()
    inside = (x >= domain.start - slack) & (x <= domain.end + slack)
    extent = f"the reference runs from x = {x[0]:.8g} to {x[-1]:.8g}"
    if not inside.any():
        raise node.error(f"{extent}, which is outside the domain; check its column for x")
    if not inside.all():
        cause = f"{extent}, and its {(~inside).sum()} samples outside the domain are left out"
        notices += (Notice("reference-cropped", cause),)
    u = (data.u[inside] - data.offset) * data.scale
    x = x[inside].clip(domain.start, domain.end)
    return ReferenceData(x, u, data.block, (*data.notices, *notices, *_other_time(data, time)))


def _other_time(data: Data, time: Time) -> list[Notice]:
    """A warning if the data are a frame of a result, and not at the final time."""
    own = data.defaults("time").get("start", time.end)
    if abs(own - time.end) <= _SAME * time.length:
        return []
    cause = f"the reference is a frame at t = {own:g}, and is compared at t = {time.end:g}"
    return [Notice("reference-at-another-time", cause, "pick another with reference.time")]


def reference_notices(settings: Settings) -> list[Notice]:
    """Those of a reference's file, or a warning if its formula does not start as the data do."""
    reference, time = settings.reference, settings.time
    if isinstance(reference, ReferenceData):
        return list(reference.notices)
    if not isinstance(reference, ReferenceFormula):
        return []
    x = _places(settings.domain)
    u = settings.initial_at_rest(x)
    with np.errstate(all="ignore"):
        difference = np.nan_to_num(np.abs(reference(time.start, x) - u))  # it may be 0/0 then
    if difference.max() <= _SAME * np.abs(u).max() + _NOISE_PEAK * settings.initial.noise():
        return []
    cause = (
        f"at t = {time.start:g}, reference.expression differs from the initial data by "
        f"{difference.max():.2g}, near x = {x[difference.argmax()]:.4g}"
    )
    return [Notice("reference-mismatch", cause, "the errors will include that, so check both")]
