"""Checks that each argument of a public function is of a kind that the function takes.

A function begins with lines such as `require(optional(PATH), out=out)`. They test the kind of a
value. Whether it suits the problem is checked where it is used.
"""

import operator
import os
import reprlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from kdvrun.errors import InputError


class Kind(NamedTuple):
    """A kind of value that an argument may have."""

    description: str
    """The words after "takes" in a message, such as "a path"."""
    accepts: Callable[[Any], bool]


def require(kind: Kind, /, **arguments: Any) -> None:
    """Raise an `InputError` that names the first of these arguments which is of another kind."""
    for name, value in arguments.items():
        if not kind.accepts(value):
            raise InputError(f"`{name}` takes {kind.description}, not {describe_value(value)}")


def describe_value(value: Any) -> str:
    """A few words for a value that was refused."""
    if value is None or isinstance(value, str | bytes | int | float | complex | list | tuple):
        return reprlib.repr(value)
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    if isinstance(value, type):
        return f"the class {value.__name__}"
    if callable(value):
        return "a function"
    return f"a value of type {type(value).__name__}"


def instance_of(description: str, *classes: type) -> Kind:
    """The kind that holds the instances of these classes."""
    return Kind(description, lambda value: isinstance(value, classes))


def either(description: str, *kinds: Kind) -> Kind:
    """The kind that holds the values of all these kinds."""
    return Kind(description, lambda value: any(kind.accepts(value) for kind in kinds))


def optional(kind: Kind) -> Kind:
    """A kind, and also None."""
    return Kind(kind.description, lambda value: value is None or kind.accepts(value))


def or_empty(kind: Kind) -> Kind:
    """A kind, and also None, False or anything empty, for an argument that `or` gives a default."""
    return Kind(kind.description, lambda value: is_empty(value) or kind.accepts(value))


def is_empty(value: Any) -> bool:
    """Whether Python takes the value for false. Unlike `not`, this never raises for an array."""
    return _has_truth_value(value) and not value


def _has_truth_value(value: Any) -> bool:
    try:
        bool(value)
    except (TypeError, ValueError):
        return False
    return True


def _is_number(value: Any) -> bool:
    """Whether it is one real number: Python's, NumPy's, or an array that holds only one."""
    if not hasattr(type(value), "__float__"):
        return False
    array = np.asarray(value)
    return array.size == 1 and array.dtype.kind in "biufO"  # O is for a Fraction or a Decimal


def _is_whole_number(value: Any) -> bool:
    try:
        operator.index(value)
    except TypeError:
        return False
    return True


def _are_finite_numbers(value: Any) -> bool:
    """Whether NumPy makes finite doubles of it, with no imaginary part to lose."""
    try:
        return not np.iscomplexobj(value) and bool(np.isfinite(np.asarray(value, float)).all())
    except (TypeError, ValueError, OverflowError):
        return False


def _is_path(value: Any) -> bool:
    if not isinstance(value, str | os.PathLike):
        return False
    text = os.fspath(value)
    return isinstance(text, str) and "\0" not in text


FLAG = Kind("True or False", _has_truth_value)
"""As elsewhere in Python, whatever an `if` can test will do."""
NUMBER = Kind("a number", _is_number)
FINITE_NUMBER = Kind(
    "one finite number", lambda value: _is_number(value) and _are_finite_numbers(value)
)
FINITE_NUMBERS = Kind("a finite real number, or an array of them", _are_finite_numbers)
WHOLE_NUMBER = Kind("a whole number", _is_whole_number)
COUNT = Kind("a whole number from 1 up", lambda value: _is_whole_number(value) and value >= 1)
TEXT = instance_of("text", str)
PATH = Kind("a path", _is_path)
MAPPING = instance_of("a mapping", Mapping)
SEQUENCE = instance_of("a list", list, tuple, range, np.ndarray)
NUMBER_OR_EXPRESSION = either('a number, or an expression such as "2*pi"', NUMBER, TEXT)
CONFIG = either("a path, the name of a bundled config, or a mapping", TEXT, PATH, MAPPING)
