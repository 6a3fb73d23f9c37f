"""The finished files in an ensemble's folder: their names, and what each is good for."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdvrun.errors import InputError
from kdvrun.experiment.ensembles.plan import EnsemblePlan
from kdvrun.storage.ensemblefile import FILE_NAME, EnsembleFile, open_ensemble
from kdvrun.storage.members import EnsembleLayout

_STEM = Path(FILE_NAME).stem


def tagged_name(*tags: str | int) -> str:
    """The name of an ensemble's file with some tags, as in "ensemble-DIGEST-SIZE.h5"."""
    return "-".join([_STEM, *map(str, tags)]) + Path(FILE_NAME).suffix


_FOREIGN_NAME = tagged_name("other")


class Inspection(NamedTuple):
    """What a file is to the ensemble that is planned."""

    whole: bool
    """Whether it holds exactly the planned members, all intact."""
    fault: str
    """Why it must not be overwritten, as in "is damaged or was edited". Empty if it may be."""
    aside_name: str
    """The name under which to keep it in that case."""


def inspect(path: Path, plan: EnsemblePlan) -> Inspection:
    """Judge a file. If it is of the planned ensemble, each member is held against its checksum."""
    try:
        with open_ensemble(path) as found:
            whole, fault = _judge(found, plan)
            return Inspection(whole, fault, _aside_name(found, plan))
    except InputError:
        return Inspection(False, "is damaged, or is not an ensemble", _FOREIGN_NAME)


def _judge(found: EnsembleFile, plan: EnsemblePlan) -> tuple[bool, str]:
    if found.identity != plan.identity:
        return False, "is of another config, seed or version of kdvrun"
    if found.size > plan.size:
        return False, f"has {found.size} members, not {plan.size}"
    intact = sum(1 for _ in found.intact_records(plan.layout, np.ones(found.size, bool)))
    whole = intact == plan.size
    if set(found.file) != _array_names(plan.layout):
        return whole, "is damaged or was edited"
    if intact < np.count_nonzero(found.column("checksum", 0, found.size)):
        return whole, "is damaged or was edited"
    return whole, ""


def _array_names(layout: EnsembleLayout) -> set[str]:
    """The arrays of a file as kdvrun writes it: the fields, and netCDF's one for each axis."""
    names = set(layout.axes)
    for axes in layout.axes.values():
        names.update(axes)
    return names


def _aside_name(found: EnsembleFile, plan: EnsemblePlan) -> str:
    if not found.identity.isalnum():  # an edited one may not be fit for the name of a file
        return _FOREIGN_NAME
    return tagged_name(found.identity[: len(plan.identity)], found.size)
