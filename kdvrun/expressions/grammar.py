"""Tokens to a program. What has one meaning is accepted, and what has two is shown both ways."""

import re
from functools import partial
from typing import Any, NoReturn

import numpy as np

from kdvrun.expressions.functions import (
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    RELATIONS,
    built_in,
    compare,
)
from kdvrun.expressions.names import UNITS, unknown_name
from kdvrun.expressions.program import Listed, Program, Steps, Sum
from kdvrun.expressions.tokens import EXPRESSION_LENGTH, NO_UNITS, Fault, Token, tokenize

EXPONENT = 1_000

_COMPARISON, _ADDITION, _PRODUCT = range(3)
_CLOSERS = {"(": ")", "[": "]"}
_JUXTAPOSED = ("name", "(")
"""What begins the second factor of a product without a sign."""


class CommaFault(Fault):
    """One that decimal commas would explain."""


class Parser:
    """Reads one text. `parameters` gives the length of each list, and None for each number."""

    def __init__(
        self, text: str, variables: tuple[str, ...], parameters: dict[str, int | None]
    ) -> None:
        self.text, self.variables, self.parameters = text, variables, parameters
        self.tokens = tokenize(text)
        self.next, self.last, self.index = self.tokens[0], self.tokens[-1], 0
        self.steps: Steps = []
        self.lists: list[tuple[Token, int]] = []
        """Those under the sum being read, or under none, with their lengths."""
        self.named: set[str] = set()
        self.pieces, self.cut = [""], 0
        self.safe = 5 * len(text) <= EXPRESSION_LENGTH  # at worst, A becomes *(-1)

    def program(self, listed: bool) -> Program:
        """With `listed`, the value may be a list."""
        self.expression()
        if self.next.kind != "end":
            self.unexpected()
        if self.lists and not listed:
            token = self.lists[0][0]
            raise Fault(
                token.start, f"{self.quoted(token)} is a list; add over it with sum(...) around it"
            )
        self.length()
        self.pieces[-1] += self.text[self.cut :]
        parameters = frozenset(self.pieces[1::2])
        return Program(self.steps, frozenset(self.named), parameters, tuple(self.pieces), self.safe)

    def take(self) -> Token:
        self.index += self.next.kind != "end"
        self.last, self.next = self.next, self.tokens[self.index]
        return self.last

    def since(self, start: int) -> str:
        return self.text[start : self.last.end]

    def quoted(self, token: Token) -> str:
        word = self.text[token.start : token.end] or self.text[token.start : token.start + 1]
        return repr(word if len(word) <= 40 else word[:37] + "...")

    def apply(self, function: Any, count: int) -> None:
        """An operation on numbers alone is done at once."""
        operands = self.steps[-count:]
        if all(isinstance(operand, float) for operand in operands):
            self.steps[-count:] = [float(function(*operands))]
        else:
            self.steps.append((function, count))

    def expression(self, level: int = _COMPARISON) -> None:
        start, divisor = self.next.start, None
        self.factor()
        while (token := self.next).kind in ("*", "/", "%", *_JUXTAPOSED):
            if token.kind in _JUXTAPOSED:
                self.juxtapose(start, divisor)
            else:
                divisor = None if self.take().kind == "*" else token
                self.factor()
            self.apply(OPERATORS.get(token.kind, np.multiply), 2)
        while level < _PRODUCT and self.next.kind in ("+", "-"):
            operator = OPERATORS[self.take().kind]
            self.expression(_PRODUCT)
            self.apply(operator, 2)
        relations = []
        while level < _ADDITION and self.next.kind in RELATIONS:
            relations.append(RELATIONS[self.take().kind])
            self.expression(_ADDITION)
        if relations:
            self.apply(partial(compare, relations), len(relations) + 1)

    def juxtapose(self, start: int, divisor: Token | None) -> None:
        """The second factor of 2x."""
        left, right = self.last, self.next
        self.pieces[-1] += self.text[self.cut : left.end] + "*"
        self.cut = right.start
        self.factor()
        if divisor:
            self.two_groupings(start, divisor, left, right)
        if left.kind == "number" and right.value in ("e", "E") and self.last is right:
            number = self.text[left.start : left.end]
            raise Fault(
                left.start,
                f"{self.since(left.start)!r} may mean {number}*e or begin a power, as in "
                f"{number}e-3 or {number}*exp(-x); write one",
            )

    def two_groupings(self, start: int, sign: Token, left: Token, right: Token) -> NoReturn:
        """For 1/2x and x^2y, read to their end."""
        head, tail = self.text[start : sign.end], self.since(right.start)
        middle = self.text[sign.end : left.end].strip()
        self.two_meanings(start, f"({head}{middle})*{tail}", f"{head}({middle}*{tail})")

    def two_meanings(self, start: int, one: str, other: str) -> NoReturn:
        piece = self.since(start)
        raise Fault(start, f"{piece[:200]!r} may mean {one[:200]} or {other[:200]}; write one")

    def factor(self) -> None:
        """Signs, an operand, and its power."""
        negative = self.signs()
        start = self.next.start
        self.operand()
        if self.next.kind == "^":
            sign, first = self.take(), self.next
            self.factor()
            left, right = self.last, self.next
            spaced = first is left and left.kind == "number" and left.end < right.start
            if right.kind in _JUXTAPOSED and first.kind not in ("(", "raised") and not spaced:
                self.factor()
                self.two_groupings(start, sign, left, right)
            self.power(first)
        if negative:
            self.apply(np.negative, 1)

    def signs(self) -> bool:
        negative = False
        while self.next.kind in ("+", "-"):
            negative ^= self.take().kind == "-"
        return negative

    def power(self, first: Token) -> None:
        exponent = self.steps[-1]
        self.safe &= isinstance(exponent, float)
        if isinstance(exponent, float) and abs(exponent) > EXPONENT:
            raise Fault(
                first.start, f"the power {exponent:g} is over the limit of {EXPONENT}; lower it"
            )
        self.apply(np.power, 2)

    def operand(self, exponent: bool = False) -> None:
        """`exponent` marks the p of sech^p(x), which a bracket follows."""
        before, token = self.last, self.take()
        if token.kind in ("number", "raised"):
            self.number(token)
        elif token.kind == "list":
            self.steps.append(Listed(token.value))
            self.lists.append((token, len(token.value)))
        elif token.kind == "(":
            self.expression()
            self.close(token)
        elif token.kind == "name":
            self.name(token, before.kind == "number", exponent)
        elif token.kind == "[":
            raise Fault(token.start, "'[' opens a list of plain numbers; group with round brackets")
        elif token.kind != "end":
            raise Fault(token.start, f"a number or a name is missing before {self.quoted(token)}")
        elif self.text:
            raise Fault(before.start, f"a number or a name is missing after {self.quoted(before)}")
        else:
            raise Fault(0, "it is empty")

    def number(self, token: Token) -> None:
        self.steps.append(token.value)
        fortran = self.parameters and re.fullmatch(r"(.*)([dD])([-+].*)", self.since(token.start))
        if fortran and fortran[2] in self.parameters:
            self.two_meanings(token.start, fortran.expand(r"\1e\3"), fortran.expand(r"\1*\2\3"))

    def name(self, token: Token, after_number: bool, exponent: bool) -> None:
        name = token.value
        meaning = built_in(name)
        called = self.next.kind in _CLOSERS and not exponent
        if name in self.parameters:
            self.parameter(token, called)
        elif variable := next((v for v in self.variables if v in (name, name.lower())), None):
            self.steps.append(variable)
            self.named.add(variable)
        elif meaning == "e" and called and self.next.start == token.end:
            start = self.next.start
            self.operand()
            self.two_meanings(token.start, f"e*{self.since(start)}", f"exp{self.since(start)}")
        elif meaning in CONSTANTS:
            self.steps.append(CONSTANTS[meaning])
        elif meaning and after_number and not called and name.lower() in UNITS:
            raise Fault(token.start, f"{name!r} is a function, and {NO_UNITS}")
        elif meaning:
            self.call(token, meaning)
        else:
            known = [*self.variables, *self.parameters]
            raise Fault(token.start, unknown_name(name, known, called, after_number))

    def parameter(self, token: Token, called: bool) -> None:
        name, length = token.value, self.parameters[token.value]
        if name in self.variables:
            raise Fault(token.start, f"the parameter {name!r} hides the variable {name}; rename it")
        if length is not None and called:
            raise Fault(
                token.start,
                f"the list {name!r} takes no index, as sum() runs over all of it; "
                f"for a product write {name}*(...)",
            )
        self.steps.append(name if length is None else Listed(name))
        self.lists += [] if length is None else [(token, length)]
        self.pieces[-1] += self.text[self.cut : token.start]
        self.pieces += [name, ""]
        self.cut = token.end

    def call(self, token: Token, name: str) -> None:
        """sech(x), Sech[x] or sech^2(x)."""
        raised = self.power_of_function() if self.next.kind == "^" else None
        if self.next.kind not in _CLOSERS:
            raise Fault(
                token.start, f"{self.quoted(token)} needs its argument in brackets: {name}(...)"
            )
        opener, given = self.take(), 0
        outer, self.lists = self.lists, ([] if name == "sum" else self.lists)
        first = len(self.steps)
        while self.next.kind != _CLOSERS[opener.kind]:
            self.expression()
            given += 1
            if self.next.kind != ",":
                break
            self.take()
        self.close(opener)
        function, count = FUNCTIONS[name]
        if given != count:
            raise CommaFault(
                token.start,
                f"{self.quoted(token)} takes {count} argument{'s' * (count > 1)}, not {given}",
            )
        if name != "sum":
            self.apply(function, count)
        elif length := self.length():
            self.steps[first:], self.lists = [Sum(self.steps[first:], length)], outer
        else:
            raise Fault(
                token.start,
                f"{self.quoted(token)} has no list to add over; make a parameter a list, as with "
                "{range: [1, 10]} or `size`",
            )
        if raised:
            sign, steps = raised
            if self.text[sign.end : opener.start].strip("() ") in ("-1", "−1", "–1", "⁻¹"):
                argument = f"({self.since(opener.end)[:-1]})"
                inverse = f"a{name}{argument}" if f"a{name}" in FUNCTIONS else "the inverse"
                self.two_meanings(token.start, inverse, f"1/{name}{argument}")
            self.steps += steps
            self.power(sign)

    def power_of_function(self) -> tuple[Token, Steps]:
        """The sign and the exponent of sech^2, set aside until the argument has been read."""
        sign, first = self.take(), len(self.steps)
        negative = self.signs()
        self.operand(exponent=True)
        if negative:
            self.apply(np.negative, 1)
        steps, self.steps[first:] = self.steps[first:], []
        return sign, steps

    def length(self) -> int | None:
        """The one length of the lists that are taken together."""
        for token, length in self.lists[1:]:
            first, expected = self.lists[0]
            if length != expected:
                raise Fault(
                    token.start,
                    f"the list {self.quoted(token)} has length {length}, but {self.quoted(first)} "
                    f"has length {expected}; make them equal, or give each its own sum()",
                )
        return self.lists[0][1] if self.lists else None

    def close(self, opener: Token) -> None:
        if self.next.kind == "end":
            raise Fault(opener.start, f"{opener.kind!r} is never closed")
        if self.next.kind != _CLOSERS[opener.kind]:
            self.unexpected()
        self.take()

    def unexpected(self) -> NoReturn:
        """For what cannot follow a finished operand."""
        token, word = self.next, self.quoted(self.next)
        if token.kind == ",":
            raise CommaFault(token.start, "',' stands only between the arguments of a function")
        if token.kind == "[":
            raise Fault(token.start, "'[' follows only a function; group with round brackets")
        if token.kind in (")", "]"):
            raise Fault(token.start, f"{word} has no bracket of its kind to close")
        raise Fault(token.start, f"an operator, such as * or ^, is missing before {word}")
