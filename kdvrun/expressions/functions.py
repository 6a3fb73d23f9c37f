"""The constants, functions and operators that an expression may use."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from kdvrun.options import Array

Operation: TypeAlias = tuple[Callable[..., Any], int]
"""A function, and its number of arguments."""


def sech(y: Array) -> Array:
    """1/cosh y, without overflow."""
    decay = np.exp(-np.abs(y))
    return 2 * decay / (1 + decay * decay)


def heaviside(y: Array) -> Array:
    """The unit step, which is 1/2 at 0."""
    return np.heaviside(y, 0.5)


def _special(name: str, x: Any) -> Any:
    """A function of `scipy.special`, which is imported only when an expression needs it."""
    from scipy import special

    return getattr(special, name)(x)


def compare(relations: list[Callable[..., Any]], *values: Any) -> Any:
    """1 where each value stands in its relation to the next, as in a < x < b, and otherwise 0."""
    indicator = 1.0  # a float, since NumPy neither adds nor subtracts truth values as numbers
    for relation, left, right in zip(relations, values, values[1:], strict=False):
        indicator = indicator * relation(left, right)
    return indicator


CONSTANTS = {"pi": math.pi, "e": math.e}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_SAME_IN_NUMPY = ("exp", "log", "log2", "log10", "sqrt", "cbrt", "abs", "sign", "floor", "ceil")
FUNCTIONS: dict[str, Operation] = {
    **{name: (getattr(np, name), 1) for name in (*_TRIGONOMETRIC, *_SAME_IN_NUMPY)},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in _TRIGONOMETRIC},
    "sech": (sech, 1),
    "erf": (partial(_special, "erf"), 1),
    "erfc": (partial(_special, "erfc"), 1),
    "heaviside": (heaviside, 1),
    "np.heaviside": (np.heaviside, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "mod": (np.mod, 2),
    "pow": (np.power, 2),
    "where": (np.where, 3),
    "sum": (np.sum, 1),
}
OTHER_SPELLINGS = {
    **{f"arc{name}": f"a{name}" for name in _TRIGONOMETRIC},
    "ln": "log",
    "fabs": "abs",
    "absolute": "abs",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "π": "pi",
    "√": "sqrt",
}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
}
RELATIONS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def built_in(name: str) -> str | None:
    """The function or constant that a name stands for, in any letter case."""
    bare = name.lower()
    if bare.startswith(("np.", "numpy.", "math.")):
        bare = bare.partition(".")[2]
        if f"np.{bare}" in FUNCTIONS:  # NumPy's differs from ours, as its heaviside does
            return f"np.{bare}"
    bare = OTHER_SPELLINGS.get(bare, bare)
    return bare if bare in FUNCTIONS or bare in CONSTANTS else None
