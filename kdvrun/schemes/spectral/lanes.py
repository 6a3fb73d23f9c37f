"""Eight complex numbers as one value, so that a kernel treats all the nodes of a step at once.

In Python it is an array. Compiled, it is two vectors, of the real and of the imaginary parts.
`at` and `put` give one kernel three layouts, by the number of an array's dimensions.
"""

import itertools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import formula
from kdvrun.schemes.spectral.weights import LANES

ONE = complex(1)
"""1 as a number that can be added to lanes, which a real one cannot."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_INDEX = ir.IntType(32)


def _load(a: Array, k: int) -> Any:
    """The entry k of an array by entry, part and lane."""
    return a[k, 0] + 1j * a[k, 1]


def _store(a: Array, k: int, value: Any) -> None:
    a[k, 0], a[k, 1] = np.real(value), np.imag(value)


def eight_of(row: Array, k: int) -> Any:
    """The kth eight of a row of complex numbers, as lanes."""
    return row[LANES * k : LANES * (k + 1)].copy()


def put_eight(row: Array, k: int, value: Any) -> None:
    row[LANES * k : LANES * (k + 1)] = value


def partwise(a: Any, b: Any) -> Any:
    """The real parts' product, plus i times the imaginary parts'."""
    return a.real * b.real + 1j * (a.imag * b.imag)


def conjugate(a: Any) -> Any:
    return a.conjugate()


def times_i(a: Any) -> Any:
    return 1j * a


@formula
def at(a: Array, k: int) -> Any:
    """The entry k of a spectrum.

    With one dimension it holds complex numbers; with two, a row of real parts and one of imaginary
    parts; with three, lanes by entry, part and lane.
    """
    if a.ndim == 1:
        return a[k]
    elif a.ndim == 2:
        return complex(a[0, k], a[1, k])
    else:
        return _load(a, k)


@formula
def put(a: Array, k: int, value: Any) -> None:
    """Set the entry k of a spectrum, in any of the layouts of `at`."""
    if a.ndim == 1:
        a[k] = value
    elif a.ndim == 2:
        a[0, k], a[1, k] = value.real, value.imag
    else:
        _store(a, k, value)


@formula
def scaled(real: float, z: Any) -> Any:
    """A real number times a complex one, in two multiplications instead of four."""
    return partwise(complex(real, real), z)


class _Lanes(types.Type):
    """The Numba type of a value that fills the lanes."""


_LANES = _Lanes("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    """Tells Numba that such a value is a pair of vectors."""

    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _PAIR)


class _Real:
    """An LLVM number or vector, with Python's operators."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _apply(self, name: str, *others: "_Real") -> "_Real":
        operands = [item.value for item in (self, *others)]
        return _Real(self.builder, getattr(self.builder, name)(*operands, flags=("contract",)))

    def __add__(self, other: "_Real") -> "_Real":
        return self._apply("fadd", other)

    def __sub__(self, other: "_Real") -> "_Real":
        return self._apply("fsub", other)

    def __mul__(self, other: "_Real") -> "_Real":
        return self._apply("fmul", other)

    def __neg__(self) -> "_Real":
        return self._apply("fneg")


def _split(builder: Any, value: Any, wide: bool) -> list[Any]:
    """The real and the imaginary part. If `wide`, those of a single number fill every lane."""
    found = [builder.extract_value(value, index) for index in (0, 1)]
    if wide and value.type != _PAIR:
        blank = _VECTOR(ir.Undefined)
        first = ir.VectorType(_INDEX, LANES)([0] * LANES)
        found = [builder.insert_element(blank, part, _INDEX(0)) for part in found]
        found = [builder.shuffle_vector(part, blank, first) for part in found]
    return found


def _join(builder: Any, kind: Any, real: Any, imaginary: Any) -> Any:
    """A value of the LLVM type `kind`, from its two parts."""
    return builder.insert_value(builder.insert_value(kind(ir.Undefined), real, 0), imaginary, 1)


def _define(function: Any, rule: Callable[..., tuple[_Real, _Real]], numbers_too: bool) -> None:
    """Teach Numba a function of one or two arguments, of which some are lanes.

    `rule` takes the real and the imaginary part of each argument, and returns those of the result.
    `numbers_too` is for functions that Numba does not yet know on plain complex numbers.
    """
    count = rule.__code__.co_argcount // 2

    def result_type(*kinds: Any) -> Any:
        if not set(kinds) <= {_LANES, types.complex128}:
            return None
        if _LANES in kinds:
            return _LANES
        return types.complex128 if numbers_too else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = signature.return_type == _LANES
        parts: list[_Real] = []
        for value in values:
            parts += [_Real(builder, part) for part in _split(builder, value, wide)]
        real, imaginary = rule(*parts)
        kind = context.get_value_type(signature.return_type)
        return _join(builder, kind, real.value, imaginary.value)

    # Numba reads a typer's signature, so it must name each argument.
    if count == 1:
        type_callable(function)(lambda context: lambda a: result_type(a))
    else:
        type_callable(function)(lambda context: lambda a, b: result_type(a, b))
    for kinds in itertools.product((types.Complex, _Lanes), repeat=count):
        if numbers_too or _Lanes in kinds:
            lower_builtin(function, *kinds)(lower)


# The arguments are a + i b and c + i d.
_define(operator.add, lambda a, b, c, d: (a + c, b + d), numbers_too=False)
_define(operator.sub, lambda a, b, c, d: (a - c, b - d), numbers_too=False)
_define(operator.mul, lambda a, b, c, d: (a * c - b * d, a * d + b * c), numbers_too=False)
_define(partwise, lambda a, b, c, d: (a * c, b * d), numbers_too=True)
_define(conjugate, lambda a, b: (a, -b), numbers_too=True)
_define(times_i, lambda a, b: (-b, a), numbers_too=True)

for _reader in (_load, eight_of):
    type_callable(_reader)(lambda context: lambda a, k: _LANES(a, types.intp))
for _writer in (_store, put_eight):
    type_callable(_writer)(lambda context: lambda a, k, value: types.none(a, types.intp, value))


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Where the two vectors of an entry lie."""
    array, k = arguments[:2]
    data = context.make_array(signature.args[0])(context, builder, array).data
    first = builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [builder.add(k, k)])
    return [first, builder.gep(first, [_INDEX(1)])]


@lower_builtin(_load, types.Array, types.intp)
def _lower_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    addresses = _addresses(context, builder, signature, arguments)
    return _join(builder, _PAIR, *(builder.load(address, align=8) for address in addresses))


@lower_builtin(_store, types.Array, types.intp, types.Any)
def _lower_store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    addresses = _addresses(context, builder, signature, arguments)
    parts = _split(builder, arguments[2], wide=True)
    for part, address in zip(parts, addresses, strict=True):
        builder.store(part, address, align=8)
    return context.get_dummy_value()


def _shuffled(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """A vector of those lanes, counted through the first vector and then the second."""
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, LANES)(list(lanes)))


@lower_builtin(eight_of, types.Array, types.intp)
def _lower_eight_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    addresses = _addresses(context, builder, signature, arguments)
    first, second = (builder.load(address, align=8) for address in addresses)
    parts = [_shuffled(builder, first, second, range(part, 2 * LANES, 2)) for part in (0, 1)]
    return _join(builder, _PAIR, *parts)


@lower_builtin(put_eight, types.Array, types.intp, types.Any)
def _lower_put_eight(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    real, imaginary = _split(builder, arguments[2], wide=True)
    in_turn = [lane + part for lane in range(LANES) for part in (0, LANES)]
    halves = in_turn[:LANES], in_turn[LANES:]
    for lanes, address in zip(
        halves, _addresses(context, builder, signature, arguments), strict=True
    ):
        builder.store(_shuffled(builder, real, imaginary, lanes), address, align=8)
    return context.get_dummy_value()
