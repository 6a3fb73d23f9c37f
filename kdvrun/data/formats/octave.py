"""Octave's own formats: its layout in HDF5, which is read, and its text, which mostly is not.

In HDF5 each variable is a group, with its `type` as text and its `value`. A matrix is stored
transposed, a range as its first value and its step, and a structure as a group of variables.
"""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from kdvrun.data import limits
from kdvrun.data.formats.budget import Budget
from kdvrun.data.formats.hdf5 import dataset_variables
from kdvrun.data.formats.variable import Variable, unreadable
from kdvrun.data.safe_hdf5 import attribute
from kdvrun.errors import InputError
from kdvrun.options import Array

SAVE_FROM_OCTAVE = "save it from Octave with `save -v7` or `save -hdf5`"

_DENSE_MATRIX = re.compile(r"(float |u?int\d+ |bool )?(complex )?matrix")
_LONGEST_TYPE = 100  # characters
_TYPE_IN_TEXT = re.compile(r"^# name: .*\n# type: (.*)\n(# rows)?", re.MULTILINE)
_RANGE_ROUND_OFF = 1e-12  # of a range's steps: a limit that is missed by less is reached


def is_from_octave(file: Any, paths: list[str]) -> bool:
    """Whether an open HDF5 file, whose members have these paths, has Octave's layout."""
    outermost = [path for path in paths if "/" not in path]
    return bool(paths) and all("OCTAVE_NEW_FORMAT" in file[path].attrs for path in outermost)


def octave_variables(file: Any, paths: list[str], budget: Budget) -> Iterator[Variable]:
    """The variables in an open file, with the names and the shapes that Octave shows."""
    members = set(paths)
    prefixes = {"": ""}  # for the names of the fields, by the path of each structure's value
    for path in paths:
        within, _, key = path.rpartition("/")
        if within not in prefixes or not {f"{path}/type", f"{path}/value"} <= members:
            continue
        if "OCTAVE_EMPTY_MATRIX" in file[path].attrs:
            continue
        name, kind, value = prefixes[within] + key, _type_of(file[path]), file[path]["value"]
        if kind == "scalar struct":
            prefixes[f"{path}/value"] = f"{name}."
        elif kind in ("range", "double_range"):
            first, step, count = _range_of(value)
            yield Variable(name, (1, count), partial(_spread, first, step, count, budget))
        elif _DENSE_MATRIX.fullmatch(kind):
            for stored in dataset_variables(value, budget, transposed=True, is_netcdf=False):
                aliases = stored.name, f"{path}/value", "value"
                yield stored._replace(name=name, aliases=aliases)
        elif kind.endswith("string"):
            yield unreadable(name, "Octave's text", value.shape[::-1])
        elif "scalar" not in kind and kind != "bool":
            yield unreadable(name, f"Octave's {kind}")


def _type_of(variable: Any) -> str:
    text = variable["type"]
    if text.shape != () or text.dtype.kind != "S" or text.dtype.itemsize > _LONGEST_TYPE:
        raise ValueError("a type is not a short text")
    return text[()].decode()


def _range_of(value: Any) -> tuple[float, float, int]:
    """The first value, the step and the length of a range."""
    if value.shape != () or value.dtype.itemsize != 3 * np.dtype(float).itemsize:
        raise ValueError("a range is not three numbers")
    stored = value[()]
    first, step = float(stored["base"]), float(stored["increment"])
    if "OCTAVE_RANGE_NELEM" in value.attrs:
        return first, step, int(attribute(value, "OCTAVE_RANGE_NELEM"))
    steps = (float(stored["limit"]) - first) / step
    return first, step, max(0, int(np.floor(steps * (1 + _RANGE_ROUND_OFF))) + 1)


def _spread(first: float, step: float, count: int, budget: Budget) -> Array:
    budget.check(count, limits.SAMPLES)
    return first + step * np.arange(count)


def refuse_octave_text(text: str, source: str) -> None:
    """Refuse the text of Octave's plain `save`, unless it is one matrix, which is a table."""
    variables = _TYPE_IN_TEXT.findall(text)
    if variables and variables not in ([("matrix", "# rows")], [("float matrix", "# rows")]):
        raise InputError(
            f"{source} is in Octave's own text format, which is read only if it holds just one "
            f"matrix of floats; {SAVE_FROM_OCTAVE}"
        )
