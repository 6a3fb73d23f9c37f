"""A checked expression, and how its value is computed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from kdvrun.expressions.functions import Operation
from kdvrun.expressions.tokens import check_written_out
from kdvrun.options import Array

_TERMS_AT_ONCE = 2**15
"""About how many terms of a sum are held in memory, counted over all its points."""
_WHOLE_LIST = ...


@dataclass(frozen=True, eq=False)
class ListOperand:
    """A list of numbers, or the name of a parameter that is one."""

    source: Array | str

    def numbers(self, values: Mapping[str, Any]) -> Array:
        return values[self.source] if isinstance(self.source, str) else self.source


@dataclass(frozen=True, eq=False)
class Sum:
    """The sum of a term over the lists in it, which all have this length."""

    term: "Steps"
    length: int


Steps: TypeAlias = list[float | str | Operation | ListOperand | Sum]
"""An expression in postfix order. A text is the name of a variable or of a parameter."""


@dataclass(frozen=True)
class Program:
    """An expression that has been read. Call it with the values of the names that it uses."""

    steps: Steps
    variables: frozenset[str]
    parameters: frozenset[str]
    pieces: tuple[str, ...]
    """The text with a * in every product, cut so that each second piece is a parameter."""
    always_within_limits: bool
    """Whether its text would pass the limits with any values in place of its parameters."""
    bound: Mapping[str, Any] = field(default_factory=dict)
    """Values of parameters that it carries with it, so that the caller need not give them."""

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """The value, which is inf or NaN where the expression has none."""
        with np.errstate(all="ignore"):
            return self._run(self.steps, {**values, **self.bound}, _WHOLE_LIST, {})

    def _run(self, steps: Steps, values: Mapping[str, Any], part: Any, sums: dict[Sum, Any]) -> Any:
        """Carry out the steps on a stack.

        `part` is the index that is applied to every list. `sums` holds the sums done so far, so
        that one inside another is not done again for each block of the outer one.
        """
        stack: list[Any] = []
        for step in steps:
            if isinstance(step, tuple):
                function, count = step
                stack[-count:] = [function(*stack[-count:])]
            elif isinstance(step, float):
                stack.append(step)
            elif isinstance(step, str):
                stack.append(values[step])
            elif isinstance(step, ListOperand):
                stack.append(step.numbers(values)[part])
            else:
                if step not in sums:
                    sums[step] = self._add_up(step, values, sums)
                stack.append(sums[step])
        return stack[0]

    def _add_up(self, step: Sum, values: Mapping[str, Any], sums: dict[Sum, Any]) -> Any:
        """The value of a sum. Its terms lie along a new first axis, a block at a time."""
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.variables))
        points = max(1, math.prod(shape))
        block = max(1, _TERMS_AT_ONCE // points)
        axes_of_points = [np.newaxis for _ in shape]
        total = 0.0
        for first in range(0, step.length, block):
            part = (slice(first, first + block), *axes_of_points)
            total = total + self._run(step.term, values, part, sums).sum(axis=0)
        return total

    def written_out(self, parameters: Mapping[str, Any]) -> str:
        """The text with the exact values of its parameters in place of their names."""
        literals = {name: _literal(parameters[name]) for name in self.parameters}
        pieces = list(self.pieces)
        pieces[1::2] = [literals[name] for name in pieces[1::2]]
        check_written_out(sum(map(len, pieces)))
        return "".join(pieces)


def _literal(value: float | Array) -> str:
    """A number or a list as a text that can stand wherever a name can."""
    text = repr(np.asarray(value).tolist())
    return f"({text})" if text.startswith("-") else text
