"""How kernels are compiled.

They stay ordinary Python functions, which a test or a debugger can call. Compiled, they have no
Numba runtime, so they cannot allocate. No flag lets the compiler assume that values are finite.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic, overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function, flags: set[str], inline: bool) -> Function:
    options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return register_jitable(fastmath=flags, forceinline=inline, **options)(function)


def kernel(function: Function) -> Function:
    """Arithmetic in the order written, but for fused multiply-adds."""
    return _compiled(function, {"contract"}, inline=False)


def formula(function: Function) -> Function:
    """A kernel that is always inlined, so that its caller's loop vectorises."""
    return _compiled(function, {"contract"}, inline=True)


def _add(total: float, term: float) -> float:
    return total + term


accumulate = _compiled(_add, {"contract", "reassoc", "nsz"}, inline=True)
"""A term of a sum that may be taken in any order, which lets the loop vectorise."""


def larger(a: float, b: float) -> float:
    """The maximum of finite numbers, in a form that vectorises."""
    return max(a, b)


@intrinsic
def _maxnum(context: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        from llvmlite import ir

        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double, double])
        function = builder.module.declare_intrinsic("llvm.maxnum", [double], kind)
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


@overload(larger, jit_options={"forceinline": True, "_nrt": False}, strict=False)
def _larger(a: Any, b: Any) -> Any:
    return lambda a, b: _maxnum(a, b)


def at(field: Any, j: int) -> float:
    """field[j], where a field that is the same everywhere may be a single number."""
    return field[j] if isinstance(field, np.ndarray) else field


@overload(at, jit_options={"forceinline": True, "_nrt": False}, strict=False)
def _at(field: Any, j: Any) -> Any:
    if isinstance(field, types.Array):
        return lambda field, j: field[j]
    return lambda field, j: field
