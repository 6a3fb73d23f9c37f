"""The decorators that mark kernels, and three operations that let their loops vectorise.

Kernels stay ordinary Python functions, which a test or a debugger can call. Compiled, they have no
Numba runtime, so they cannot allocate, and a negative index does not count from the end. No flag
lets the compiler assume that values are finite, except inside `larger`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, register_jitable, type_callable

from kdvrun.options import Array

Function = TypeVar("Function", bound=Callable[..., Any])

LANES = 8
"""The terms that `sum_lanes` takes at once: as many doubles as the widest registers hold."""

_DOUBLE = ir.DoubleType()


def _compiled(function: Function, inline: bool) -> Function:
    options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return register_jitable(fastmath={"contract"}, forceinline=inline, **options)(function)


def kernel(function: Function) -> Function:
    """Let compiled code call a function.

    Its arithmetic is done in the order written, except that a product and a sum may be fused.
    """
    return _compiled(function, inline=False)


def formula(function: Function) -> Function:
    """Mark a kernel that is always inlined, so that its caller's loop vectorises."""
    return _compiled(function, inline=True)


def accumulate(total: float, term: float) -> float:
    """Add a term to a sum that may be taken in any order, which lets the loop vectorise."""
    return total + term


def larger(a: float, b: float) -> float:
    """The maximum of numbers that are not NaN, in a form that vectorises."""
    return max(a, b)


def sum_lanes(a: Array, j: int, offset: float, total: float) -> float:
    """Add `LANES` terms a[j:] − offset to `total`, and return it.

    Each of those entries of `a` is replaced by the total before its own term.
    """
    sums = total + np.cumsum(np.append(0, a[j : j + LANES] - offset))
    a[j : j + LANES] = sums[:-1]
    return float(sums[-1])


# Compiled code does not run the three bodies above. It gets the types and the LLVM code below.


@type_callable(accumulate)
@type_callable(larger)
def _type_of_two_numbers(context: Any) -> Any:
    return lambda a, b: types.float64(types.float64, types.float64)


@lower_builtin(accumulate, types.float64, types.float64)
def _lower_accumulate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fadd(*arguments, flags=("contract", "reassoc", "nsz"))


@lower_builtin(larger, types.float64, types.float64)
def _lower_larger(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE])
    maximum = get_or_insert_function(builder.module, kind, "llvm.maxnum.f64")
    return builder.call(maximum, arguments, fastmath=("nnan", "nsz"))


@type_callable(sum_lanes)
def _type_of_sum_lanes(context: Any) -> Any:
    return lambda a, j, offset, total: types.float64(a, types.intp, types.float64, types.float64)


@lower_builtin(sum_lanes, types.Array, types.intp, types.float64, types.float64)
def _lower_sum_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Make a running sum in one register by three shifted additions, which LLVM would not find."""
    array, j, offset, total = arguments
    index = ir.IntType(32)
    vector = ir.VectorType(_DOUBLE, LANES)
    zeros = ir.Constant(vector, [0.0] * LANES)

    def pick(values: Any, lanes: list[int]) -> Any:
        """The listed lanes of a vector. Lane number `LANES` gives a zero."""
        mask = ir.Constant(ir.VectorType(index, LANES), lanes)
        return builder.shuffle_vector(values, zeros, mask)

    def broadcast(number: Any) -> Any:
        """A vector with this number in every lane."""
        return pick(builder.insert_element(zeros, number, index(0)), [0] * LANES)

    def shifted(values: Any, by: int) -> Any:
        """A vector moved up by some lanes, with zeros coming in."""
        return pick(values, [LANES] * by + list(range(LANES - by)))

    data = context.make_array(signature.args[0])(context, builder, array).data
    address = builder.bitcast(builder.gep(data, [j]), vector.as_pointer())
    sums = builder.fsub(builder.load(address, align=8), broadcast(offset))
    for by in (1, 2, 4):
        sums = builder.fadd(sums, shifted(sums, by))
    builder.store(builder.fadd(broadcast(total), shifted(sums, 1)), address, align=8)
    return builder.fadd(total, builder.extract_element(sums, index(LANES - 1)))
