"""Solving one member of an ensemble into its record."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kdvrun.errors import InputError
from kdvrun.executors.failures import REFUSED, attempt
from kdvrun.experiment.ensembles.causes import exception_variant, run_failure, warning_messages
from kdvrun.experiment.ensembles.plan import GAUGE_SAMPLES, EnsemblePlan, as_stored, axis_sizes
from kdvrun.expressions.parser import Scope
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.control import Control
from kdvrun.storage.member_messages import FAILURE, MemberMessage
from kdvrun.storage.members import PARAMETER, checksum
from kdvrun.storage.result import Result

_ROUND_OFF = 1e-12  # of the largest |x|: nodes that shift by less stand still
_VISIBLE = 0.01  # of the range: what the kept samples of a gauge may miss, unseen in a picture


class SolvedMember(NamedTuple):
    """A member that has ended, with its warnings if it completed and else with its failure."""

    record: Array
    messages: list[MemberMessage]


def solve_member(plan: EnsemblePlan, member: int, control: Control, folder: Path) -> SolvedMember:
    """Solve a member, with its checkpoints in `folder`. Raises only `Stopped` and Ctrl-C.

    A failure that may not come again, such as a lack of memory, leaves the record without a
    checksum, so that the next command tries the member again.
    """
    solved: list[SolvedMember] = []
    variant = ""

    def solve() -> None:
        nonlocal variant
        try:
            solved.append(_solve(plan, member, control, folder))
        except (Exception, SystemExit) as error:
            variant = exception_variant(error)
            raise

    failure = attempt(solve)
    if failure is None:
        record, messages = solved[0]
    else:
        record = failed_record(plan, member)
        messages = [MemberMessage(FAILURE, failure.message, [member], failure.code, variant)]
    if failure is None or failure.code == REFUSED:
        record["checksum"] = checksum(record)
    return SolvedMember(record, messages)


def failed_record(plan: EnsemblePlan, member: int) -> Array:
    """A record that is NaN but for the member's parameters, if those can be drawn."""
    try:
        values = _parameter_fields(plan.ensemble.drawn(member))
    except InputError:
        values = {}
    return plan.layout.record(member, values)


def _solve(plan: EnsemblePlan, member: int, control: Control, folder: Path) -> SolvedMember:
    case, drawn = plan.member(member)
    settings = as_stored(plan.ensemble, case.settings)
    if axis_sizes(settings) != plan.layout.sizes:
        raise InputError("it has another number of frames than the others; give output.frames")
    settings = replace(settings, values_only=True)
    result = case.model.with_settings(settings).solve_in_memory(control, folder)
    if not result.ok:
        failure = run_failure(member, result.facts, settings)
        return SolvedMember(failed_record(plan, member), [failure])
    record = plan.layout.record(member, _parameter_fields(drawn) | _result_fields(result))
    notices = [
        *case.notices,
        *result.facts.notices,
        *_few_gauge_samples(result),
        *_coarse_precision(result, record["u"]),
    ]
    return SolvedMember(record, warning_messages(member, notices))


def _parameter_fields(drawn: Scope) -> dict[str, Any]:
    return {PARAMETER + name: value for name, value in drawn.items()}


def _result_fields(result: Result) -> dict[str, Any]:
    """The fields of a record that come from a completed run."""
    if np.ptp(result.x, axis=0).max() > _ROUND_OFF * np.abs(result.x[0]).max():
        raise InputError(
            "its nodes move, and an ensemble's frames share theirs; give output.points"
        )
    fields = {"u": result.u, "x": result.x[0], "t": result.t, "completed": True}
    if result.estimated_error is not None:
        fields["estimated_error"] = result.estimated_error
    if result.gauge_x.size:
        kept = _kept_samples(result)
        fields["gauge_x"] = result.gauge_x
        fields["gauge_t"] = result.gauge_t[kept]
        fields["gauge_u"] = result.gauge_u[:, kept]
    return fields


def _kept_samples(result: Result) -> slice:
    gaps = len(result.gauge_t) - 1
    return slice(None, None, gaps // (GAUGE_SAMPLES - 1))


def _few_gauge_samples(result: Result) -> list[Notice]:
    """A warning if straight lines between the kept samples of a gauge miss its wave."""
    if result.gauge_x.size == 0:
        return []
    t, kept = result.gauge_t, _kept_samples(result)
    missed = max(np.abs(np.interp(t, t[kept], u[kept]) - u).max() for u in result.gauge_u)
    if missed <= _VISIBLE * np.ptp(result.u):
        return []
    cause = (
        f"the gauges' values are right, but an ensemble keeps {GAUGE_SAMPLES} of them, too few to "
        "show the wave between them"
    )
    return [Notice("few-kept-gauge-samples", cause, "shorten the run")]


def _coarse_precision(result: Result, stored: Array) -> list[Notice]:
    """A warning if single precision spoils the accuracy. Raises `InputError` if it overflows."""
    if stored.dtype == result.u.dtype:
        return []
    if not np.isfinite(stored).all():
        raise InputError("its values are too large for single precision; use `precision: double`")
    if not result.accuracy:
        return []
    rounding = float(np.sqrt(np.square(stored - result.u).mean(axis=1).max()))  # the worst RMS
    if np.hypot(rounding, result.estimated_error or 0) <= result.accuracy:
        return []
    cause = (
        f"single precision rounds the stored values by {rounding:.1e}, too much for the accuracy "
        f"{result.accuracy:g}"
    )
    return [Notice("coarse-precision", cause, "use `precision: double`")]
