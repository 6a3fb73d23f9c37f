"""Housekeeping that cases and ensembles share: room on the disk, bad files and unfinished work."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.solver.case import discard_partial, partial_folder

_STAT_BLOCK_BYTES = 512  # the unit of `st_blocks`, whatever the file system's own blocks are


def format_bytes(size: float) -> str:
    """A size as the user reads it, such as "1.5 MB"."""
    for unit, unit_bytes in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= unit_bytes:
            return f"{size / unit_bytes:.1f} {unit}"
    return f"{size / 1e3:.1f} kB"


def bytes_on_disk(folder: Path) -> int:
    """The room that the files under a folder take. The unwritten parts of a draft take none."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return _STAT_BLOCK_BYTES * sum(file.stat().st_blocks for file in files)


def check_room(folder: Path, needed: int, demand: str, remedy: str) -> None:
    """Raise `InputError` unless the folder's disk has so many bytes free.

    `demand` is a clause that says what needs the room, and `remedy` how to need less.
    """
    usage = shutil.disk_usage(folder)
    if usage.total and needed > usage.free:  # some network file systems report no size
        raise InputError(
            f"{demand}, but {folder} has {format_bytes(usage.free)} free; make room, choose "
            f"another folder with --out, or {remedy}"
        )


def set_aside(file: Path, name: str, fault: str, sequel: str = "") -> Notice:
    """Rename a file that cannot be used, and return the warning that says so.

    A number is added to `name` if that is taken. The warning begins with `fault`, and ends with
    the clause `sequel` if there is one.
    """
    preferred = file.with_name(name)
    aside, number = preferred, 1
    while os.path.lexists(aside):
        number += 1
        aside = preferred.with_stem(f"{preferred.stem}-{number}")
    file.rename(aside)
    cause = f"{fault}; it is kept as {aside.name}"
    if sequel:
        cause += f", and {sequel}"
    return Notice("set-aside", cause)


def tidy_partial(finished: Sequence[Path], unfinished: Sequence[Path] = ()) -> None:
    """Delete the unfinished work of the `finished` files, and `.partial` if it is then empty."""
    for file in finished:
        discard_partial(file)
    for directory in {partial_folder(file).parent for file in (*finished, *unfinished)}:
        with suppress(OSError):  # it is not empty
            directory.rmdir()
