"""Arithmetic in configs. Python parses it; only the operations listed here are carried out."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from kdvrun.errors import InputError, unknown
from kdvrun.options import Array

EXPRESSION_LENGTH = 2_000
EXPONENT = 1_000

Program: TypeAlias = tuple[float | str | tuple[Callable[..., Any], int], ...]
"""Postfix: numbers, variables, and functions with their number of arguments."""


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and abs(exponent) > EXPONENT:
        raise InputError(f"the power {exponent:g} is over the limit of {EXPONENT}; lower it")
    return np.power(base, exponent)


def sech(y: Array) -> Array:
    """1/cosh y, without overflow."""
    decay = np.exp(-np.abs(y))
    return 2 * decay / (1 + decay * decay)


def _erf(x: Any) -> Any:
    from scipy.special import erf

    return erf(x)


CONSTANTS = {"pi": math.pi, "e": math.e}
_NUMPY = "sin cos tan sinh cosh tanh arcsin arccos arctan exp log log10 sqrt cbrt abs sign floor"
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _NUMPY.split()},
    "sech": (sech, 1),
    "erf": (_erf, 1),
    "ln": (np.log, 1),
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "heaviside": (lambda x: np.heaviside(x, 0.5), 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: _power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: lambda a, b: 1.0 * (a < b),
    ast.LtE: lambda a, b: 1.0 * (a <= b),
    ast.Gt: lambda a, b: 1.0 * (a > b),
    ast.GtE: lambda a, b: 1.0 * (a >= b),
}
_SPELLINGS = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "π": "pi", "²": "**2", "³": "**3"}
)
_DECIMAL_COMMA = re.compile(r"(?<![\w.])(\d+),(\d+)(?![\d.])")
_THOUSANDS = re.compile(r"(?<![\w.])[1-9]\d{0,2},\d{3}(?![\de])")


def _shown(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _instruction(node: ast.AST, variables: tuple[str, ...]) -> tuple[Any, list[Any]]:
    """What a node of the syntax tree does, and its operands."""
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return (float(value) if abs(value) < 1e308 else math.inf), []
        case ast.Name(id=name) if name in variables or name in CONSTANTS:
            return (name if name in variables else CONSTANTS[name]), []
        case ast.Name(id=name) if name in FUNCTIONS:
            raise InputError(f"{name} needs its argument first, as in {name}(x)^2")
        case ast.Name(id=name):
            raise InputError(unknown("name", name, [*variables, *CONSTANTS]))
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            return (_OPERATORS[type(op)], 2), [node.left, node.right]
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            return (_OPERATORS[type(op)], 1), [node.operand]
        case ast.Compare(ops=[op], comparators=[right]) if type(op) in _OPERATORS:
            return (_OPERATORS[type(op)], 2), [node.left, right]
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(unknown("function", name, FUNCTIONS))
            if len(arguments) != FUNCTIONS[name][1]:
                raise InputError(f"{name} takes {FUNCTIONS[name][1]} argument(s)")
            return FUNCTIONS[name], arguments
    raise InputError(
        "only numbers, + - * / ^ %, one comparison at a time and functions such as "
        "sech(x)^2 are allowed"
    )


def _translate(text: str, variables: tuple[str, ...]) -> Program:
    try:
        with warnings.catch_warnings(action="ignore"):
            pending: list[ast.AST] = [ast.parse(text, mode="eval").body]
    except (SyntaxError, ValueError):
        raise InputError("check the brackets, and write every product with *, as in 2*x") from None
    except (RecursionError, MemoryError):
        raise InputError("it is nested too deeply; simplify it") from None
    program = []
    while pending:
        instruction, operands = _instruction(pending.pop(), variables)
        program.append(instruction)
        pending += operands
    return tuple(reversed(program))


@lru_cache(maxsize=1024)
def parse(text: str, variables: tuple[str, ...] = ()) -> Program:
    """Check an expression against the whitelist."""
    if len(text) > EXPRESSION_LENGTH:
        raise InputError(
            f"the expression has {len(text)} characters, over the limit of "
            f"{EXPRESSION_LENGTH}; shorten it, or give the data in a file"
        )
    clean = " ".join(text.lower().translate(_SPELLINGS).split())
    clean = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", clean)  # Fortran's 1.0D-3
    if "#" in clean:  # Python would drop the rest as a comment
        raise InputError(f"cannot read {_shown(text)}: put a space before a # comment")
    try:
        try:
            return _translate(clean, variables)
        except InputError:
            if not _DECIMAL_COMMA.search(clean):
                raise
        if found := _THOUSANDS.search(clean):
            number = found.group()
            raise InputError(f"write {number.replace(',', '.')} or {number.replace(',', '')}")
        return _translate(_DECIMAL_COMMA.sub(r"\1.\2", clean), variables)
    except InputError as error:
        raise InputError(f"cannot read {_shown(text)}: {error}") from None


def evaluate(text: str, variables: Mapping[str, Any]) -> Any:
    """The value of an expression: inf or NaN where it has none."""
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for instruction in parse(text, tuple(variables)):
            if isinstance(instruction, tuple):
                function, count = instruction
                stack[-count:] = [function(*stack[-count:])]
            else:
                stack.append(
                    variables[instruction] if isinstance(instruction, str) else instruction
                )
    return stack[0]


def used(text: str, variables: tuple[str, ...]) -> frozenset[str]:
    """Those of the variables that an expression names."""
    return frozenset(item for item in parse(text, variables) if isinstance(item, str))


def number(text: str, variables: Mapping[str, float] | None = None) -> float:
    """The finite number that a text stands for."""
    try:
        value = float(text)
    except ValueError:
        value = float(evaluate(text, variables or {}))
    if not math.isfinite(value):
        raise InputError(f"{_shown(text)} is not a finite number; give one")
    return value
