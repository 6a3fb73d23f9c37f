"""Puts a program together, step by step, while its text is read."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kdvrun.expressions.program import ListOperand, Program, Steps
from kdvrun.expressions.tokens import EXPRESSION_LENGTH, ParseError, Token

MAX_EXPONENT = 1_000
"""The limit on the size of a constant power."""
_MOST_GROWTH = 5  # of a text whose parameters are written out: at worst, A becomes *(-1)


class ProgramBuilder:
    """The parts of a `Program` so far. Operands come first, and then what is done to them."""

    def __init__(self, text: str) -> None:
        self.steps: Steps = []
        self._text = text
        self._variables: set[str] = set()
        self._pieces = [""]
        self._copied = 0  # how much of the text is in the pieces
        self._always_within_limits = _MOST_GROWTH * len(text) <= EXPRESSION_LENGTH

    def variable(self, name: str) -> None:
        self.steps.append(name)
        self._variables.add(name)

    def parameter(self, token: Token, is_list: bool) -> None:
        name = token.value
        self.steps.append(ListOperand(name) if is_list else name)
        self._pieces[-1] += self._text[self._copied : token.start]
        self._pieces += [name, ""]
        self._copied = token.end

    def mark_product(self, left: Token, right: Token) -> None:
        """Write the * of 2A into the pieces, so that A can later be replaced by a number."""
        self._pieces[-1] += self._text[self._copied : left.end] + "*"
        self._copied = right.start

    def apply(self, function: Callable[..., Any], count: int) -> None:
        """Apply a function to the last `count` operands. If all are numbers, do it at once."""
        operands = self.steps[-count:]
        if all(isinstance(operand, float) for operand in operands):
            self.steps[-count:] = [float(function(*operands))]
        else:
            self.steps.append((function, count))

    def power(self, at: int) -> None:
        """Raise the operand before last to the power of the last. An error points to `at`."""
        exponent = self.steps[-1]
        if not isinstance(exponent, float):
            self._always_within_limits = False  # written out, it may be a constant over the limit
        elif abs(exponent) > MAX_EXPONENT:
            message = f"the power {exponent:g} is over the limit of {MAX_EXPONENT}; lower it"
            raise ParseError(at, message)
        self.apply(np.power, 2)

    def remove_from(self, first: int) -> Steps:
        """Take out the steps from that index on, and return them."""
        removed = self.steps[first:]
        del self.steps[first:]
        return removed

    def finish(self) -> Program:
        self._pieces[-1] += self._text[self._copied :]
        return Program(
            steps=self.steps,
            variables=frozenset(self._variables),
            parameters=frozenset(self._pieces[1::2]),
            pieces=tuple(self._pieces),
            always_within_limits=self._always_within_limits,
        )
