"""Refusing an ensemble that is too large, before anything is computed."""

import shutil
from pathlib import Path

from kdvrun.data import limits
from kdvrun.errors import InputError
from kdvrun.experiment.ensembles.recipe import Recipe

MEMBERS = 10_000_000
MEMBER_BYTES = 1_000_000_000
"""A member is held in memory."""


def in_bytes(size: float) -> str:
    power = 1 + sum(size >= step for step in (1e6, 1e9, 1e12))
    return f"{size / 1000**power:.1f} {'kMGT'[power - 1]}B"


def _too_large(recipe: Recipe, fault: str, remedy: str = "") -> InputError:
    size, sizes = recipe.ensemble.size, recipe.form.sizes
    single = ", or store with `precision: single`" * (recipe.form.precision != "single")
    return InputError(
        f"{size} members of {sizes['time']} frames of {sizes['node']} points make a file of "
        f"{in_bytes(size * recipe.form.dtype.itemsize)}, {fault}; {remedy}lower ensemble.size, "
        f"output.frames or output.points{single}"
    )


def check_size(recipe: Recipe) -> None:
    size, sizes = recipe.ensemble.size, recipe.form.sizes
    if (one := 8 * sizes["time"] * sizes["node"]) > MEMBER_BYTES:
        raise InputError(
            f"one member would take {in_bytes(one)}, over the limit of {in_bytes(MEMBER_BYTES)}; "
            "lower output.frames or output.points"
        )
    if size * recipe.form.dtype.itemsize > limits.STORED_BYTES:
        raise _too_large(recipe, f"over the limit of {limits.STORED_BYTES / 1e9:.0f} GB")
    if size > MEMBERS:
        raise InputError(f"{size} members are over the limit of {MEMBERS}; lower ensemble.size")


def held(folder: Path) -> int:
    """A draft takes room only for what has been written to it."""
    return sum(512 * path.stat().st_blocks for path in folder.rglob("*"))


def check_room(recipe: Recipe, folder: Path, needed: int) -> None:
    usage = shutil.disk_usage(folder)
    if usage.total and needed > usage.free:  # some network file systems report no size
        fault = f"but {folder} has {in_bytes(usage.free)} free"
        raise _too_large(recipe, fault, "make room, choose another folder with --out, or ")
