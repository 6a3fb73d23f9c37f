"""Refusing an ensemble that is too large, before anything is computed."""

from pathlib import Path

from kdvrun.data import limits
from kdvrun.errors import InputError
from kdvrun.experiment.disk import check_room, format_bytes
from kdvrun.experiment.ensembles.plan import EnsemblePlan
from kdvrun.storage.inventory import DOUBLE

MOST_MEMBERS = 10_000_000
"""The command keeps a few bytes in memory for each member."""
MOST_MEMBER_BYTES = 1_000_000_000
"""The frames of a member are in memory all at once, as doubles."""


def check_limits(plan: EnsemblePlan) -> None:
    """Refuse an ensemble that is over the limit on a member, on the file or on the members."""
    sizes = plan.layout.sizes
    frame_bytes = DOUBLE.itemsize * sizes["time"] * sizes["node"]
    if frame_bytes > MOST_MEMBER_BYTES:
        raise InputError(
            f"one member would take {format_bytes(frame_bytes)}, over the limit of "
            f"{format_bytes(MOST_MEMBER_BYTES)}; lower output.frames or output.points"
        )
    if _file_bytes(plan) > limits.STORED_BYTES:
        limit = f"{limits.STORED_BYTES / 1e9:.0f} GB"
        raise InputError(f"{_demand(plan)}, over the limit of {limit}; {_remedy(plan)}")
    if plan.size > MOST_MEMBERS:
        raise InputError(
            f"{plan.size} members are over the limit of {MOST_MEMBERS}; lower ensemble.size"
        )


def check_fits_disk(plan: EnsemblePlan, folder: Path, in_batches: int, written: int) -> None:
    """Refuse an ensemble for which the disk has no room. An old file stays, so it frees none.

    At most `in_batches` members are on the disk twice, in their batch's file and in the draft.
    Unfinished work has taken `written` bytes already.
    """
    needed = _file_bytes(plan) + min(in_batches, plan.size) * plan.layout.member_bytes - written
    check_room(folder, needed, _demand(plan), _remedy(plan))


def _file_bytes(plan: EnsemblePlan) -> int:
    return plan.size * plan.layout.member_bytes


def _demand(plan: EnsemblePlan) -> str:
    sizes = plan.layout.sizes
    return (
        f"{plan.size} members of {sizes['time']} frames of {sizes['node']} points make a file of "
        f"{format_bytes(_file_bytes(plan))}"
    )


def _remedy(plan: EnsemblePlan) -> str:
    remedy = "lower ensemble.size, output.frames or output.points"
    if plan.layout.precision != "single":
        remedy += ", or store with `precision: single`"
    return remedy
