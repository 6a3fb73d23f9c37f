"""Checks of the arguments that users give to a result, to `load_result` and as run options.

Each takes `wanted`, a clause that says what is taken, and raises `InputError` with it.
"""

import operator
import reprlib
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.errors import InputError
from kdvrun.options import Array

_NUMERIC_KINDS = "iufO"  # NumPy's integers and floats, and objects such as fractions


def wrong_argument(value: Any, wanted: str) -> InputError:
    return InputError(f"{wanted}, not {reprlib.repr(value)}")


def whole_number(value: Any, wanted: str, least: int | None = None) -> int:
    """An integer of Python's or NumPy's. A truth value is not one."""
    if isinstance(value, bool | np.bool_):
        raise wrong_argument(value, wanted)
    try:
        number = operator.index(value)
    except TypeError:
        raise wrong_argument(value, wanted) from None
    if least is not None and number < least:
        raise wrong_argument(value, wanted)
    return number


def finite_numbers(value: Any, wanted: str) -> Array:
    """A real number, or an array or nested lists of them, as an array of doubles."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in _NUMERIC_KINDS:
            array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise wrong_argument(value, wanted) from None
    if array.dtype != float or not np.isfinite(array).all():
        raise wrong_argument(value, wanted)
    return array


def finite_number(value: Any, wanted: str) -> float:
    array = finite_numbers(value, wanted)
    if array.size != 1:
        raise wrong_argument(value, wanted)
    return array.item()


def file_path(value: Any, wanted: str) -> Path:
    try:
        path = Path(value)
    except TypeError:
        raise wrong_argument(value, wanted) from None
    if "\0" in str(path):
        raise wrong_argument(value, wanted)
    return path
