"""Looking inside an expression: the operations that it goes through, and its factors."""

from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kdvrun.expressions.functions import compare, heaviside
from kdvrun.expressions.program import ListOperand, Program, Steps, Sum

_MOST_PRODUCTS = 16  # beyond this, evaluating each factor is slower than evaluating the whole
_ONE: Steps = [1.0]


class Evaluated(NamedTuple):
    """One operation of an expression, as it was carried out."""

    function: Callable[..., Any]
    operands: list[Any]
    result: Any

    def branches(self) -> list[Any]:
        """Values that change exactly where the operation jumps or bends. A smooth one has none."""
        function, operands = self.function, self.operands
        if getattr(function, "func", None) is compare:
            [relations] = function.args  # type: ignore[attr-defined]
            pairs = zip(relations, operands, operands[1:], strict=False)
            return [relation(left, right) for relation, left, right in pairs]
        if function in (np.floor, np.ceil):
            return [self.result]
        if function in (np.abs, np.sign, np.heaviside, heaviside):
            return [np.less(operands[0], 0)]
        if function in (np.minimum, np.maximum):
            return [np.less(*operands)]
        if function is np.mod:
            return [np.floor_divide(*operands)]
        if function is np.where:
            return [np.not_equal(operands[0], 0)]
        return []

    @property
    def is_arithmetic(self) -> bool:
        """Whether it only adds, multiplies or scales, and so is as smooth as its operands."""
        if self.function is np.divide:
            return np.ndim(self.operands[1]) == 0
        return self.function in (np.add, np.subtract, np.multiply, np.negative)


def operations(program: Program, values: Mapping[str, Any]) -> Iterator[Evaluated]:
    """Evaluate a program, and yield each operation. A sum is taken one term after another."""
    yield from _traced(program.steps, {**values, **program.bound}, item=0, sums={})


def _traced(
    steps: Steps, values: Mapping[str, Any], item: int, sums: dict[Sum, Any]
) -> Generator[Evaluated, None, Any]:
    """The operations of some steps, and then their value. Each list gives that `item`."""
    stack: list[Any] = []
    for step in steps:
        if isinstance(step, tuple):
            function, count = step
            operands = stack[-count:]
            stack[-count:] = [function(*operands)]
            yield Evaluated(function, operands, stack[-1])
        elif isinstance(step, float):
            stack.append(step)
        elif isinstance(step, str):
            stack.append(values[step])
        elif isinstance(step, ListOperand):
            stack.append(step.numbers(values)[item])
        else:
            if step not in sums:
                total = 0.0
                for index in range(step.length):
                    total = total + (yield from _traced(step.term, values, index, sums))
                sums[step] = total
            stack.append(sums[step])
    return stack[0]


_Products: TypeAlias = list[tuple[Steps, Steps]]
"""The terms of a sum, each as a factor without x and a factor without t."""


class _Part(NamedTuple):
    """A part of an expression in x and t."""

    steps: Steps
    variables: frozenset[str]
    products: _Products | None


def separated(program: Program) -> list[tuple[Program, Program]] | None:
    """An expression as Σ g(t) F(x): each g with its F. None if it is not written that way."""
    stack: list[_Part] = []
    for step in program.steps:
        if isinstance(step, tuple):
            function, count = step
            operands = stack[-count:]
            steps = [*(inner for operand in operands for inner in operand.steps), step]
            variables = frozenset().union(*(operand.variables for operand in operands))
            products = _alone(steps, variables) or _combined(function, operands)
            stack[-count:] = [_Part(steps, variables, products)]
        else:
            variables = _names([step]) & program.variables
            stack.append(_Part([step], variables, _alone([step], variables)))
    products = stack[0].products
    if products is None:
        return None
    return [
        (
            replace(program, steps=of_t, variables=_names(of_t) & program.variables),
            replace(program, steps=of_x, variables=_names(of_x) & program.variables),
        )
        for of_t, of_x in products
    ]


def _names(steps: Steps) -> frozenset[str]:
    """The variables and the parameters that some steps use."""
    names = {step for step in steps if isinstance(step, str)}
    for step in steps:
        if isinstance(step, Sum):
            names |= _names(step.term)
    return frozenset(names)


def _alone(steps: Steps, variables: frozenset[str]) -> _Products | None:
    """A part that lacks x or t, as one product."""
    if "x" not in variables:
        return [(steps, _ONE)]
    if "t" not in variables:
        return [(_ONE, steps)]
    return None


def _combined(function: Callable[..., Any], operands: list[_Part]) -> _Products | None:
    """The products that an operation makes of those of its operands, if it keeps them apart."""
    left, right = operands[0].products, operands[-1].products
    if left is None or right is None:
        return None
    if function is np.negative:
        products = _negated(left)
    elif function is np.add:
        products = left + right
    elif function is np.subtract:
        products = left + _negated(right)
    elif function is np.multiply or (function is np.divide and len(right) == 1):
        operation = (function, 2)
        products = [
            ([*left_t, *right_t, operation], [*left_x, *right_x, operation])
            for left_t, left_x in left
            for right_t, right_x in right
        ]
    else:
        return None
    return products if len(products) <= _MOST_PRODUCTS else None


def _negated(products: _Products) -> _Products:
    return [([*of_t, (np.negative, 1)], of_x) for of_t, of_x in products]
