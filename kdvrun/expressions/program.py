"""A checked expression, and how its value is found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from kdvrun.expressions.functions import Operation
from kdvrun.expressions.tokens import check_written_out
from kdvrun.options import Array

_BLOCK = 2**15
"""About how many terms of a sum are held at once, over all its points."""


@dataclass(frozen=True, eq=False)
class Listed:
    """A list of numbers, or the name of a parameter that is one."""

    source: Array | str


@dataclass(frozen=True, eq=False)
class Sum:
    term: "Steps"
    length: int


Steps: TypeAlias = list[float | str | Operation | Listed | Sum]
"""Postfix. A text is the name of a variable or of a parameter."""


@dataclass(frozen=True)
class Program:
    steps: Steps
    variables: frozenset[str]
    parameters: frozenset[str]
    pieces: tuple[str, ...]
    """The text with every product marked, cut so that each second piece is a parameter."""
    safe: bool
    """Whether it stays within the limits, whatever values stand in for its parameters."""
    given: Mapping[str, Any] = field(default_factory=dict)
    """Values that it carries with it."""

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """inf or NaN where there is no value."""
        with np.errstate(all="ignore"):
            return self._run(self.steps, {**values, **self.given}, ..., {})

    def _run(self, steps: Steps, values: Mapping[str, Any], part: Any, sums: dict[Sum, Any]) -> Any:
        """`part` indexes every list. `sums` keeps a sum inside another from being redone."""
        stack: list[Any] = []
        for step in steps:
            if isinstance(step, tuple):
                function, count = step
                stack[-count:] = [function(*stack[-count:])]
            elif isinstance(step, float):
                stack.append(step)
            elif isinstance(step, str):
                stack.append(values[step])
            elif isinstance(step, Listed):
                source = step.source
                stack.append((values[source] if isinstance(source, str) else source)[part])
            else:
                if step not in sums:
                    sums[step] = self._add(step, values, sums)
                stack.append(sums[step])
        return stack[0]

    def _add(self, step: Sum, values: Mapping[str, Any], sums: dict[Sum, Any]) -> Any:
        """The terms run along a new first axis, a block at a time."""
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.variables))
        block = max(1, _BLOCK // max(1, math.prod(shape)))
        total = 0.0
        for first in range(0, step.length, block):
            part = (slice(first, first + block), *[None] * len(shape))
            total = total + self._run(step.term, values, part, sums).sum(axis=0)
        return total

    def written_out(self, parameters: Mapping[str, Any]) -> str:
        """The text with the exact values of its parameters in place of their names."""
        texts = {name: repr(np.asarray(parameters[name]).tolist()) for name in self.parameters}
        texts = {name: f"({text})" if text[0] == "-" else text for name, text in texts.items()}
        pieces = list(self.pieces)
        pieces[1::2] = [texts[name] for name in pieces[1::2]]
        check_written_out(sum(map(len, pieces)))
        return "".join(pieces)
