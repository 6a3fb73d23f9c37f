"""Reads tokens into a program, by recursive descent.

    expression = addition, {relation, addition}
    addition   = product, {"+" | "-", product}
    product    = factor, {["*" | "/" | "%"], factor}
    factor     = {"+" | "-"}, operand, ["^", factor]
    operand    = number | list | name | call | "(", expression, ")"
    call       = function, ["^", {"+" | "-"}, operand], "(", expression, {",", expression}, ")"

A text with one meaning is accepted. One with two, such as 1/2x, is refused, and shown both ways.
"""

import re
from functools import partial

import numpy as np

from kdvrun.expressions.builder import ProgramBuilder
from kdvrun.expressions.functions import (
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    RELATIONS,
    built_in,
    compare,
)
from kdvrun.expressions.names import UNITS, unknown_name
from kdvrun.expressions.program import ListOperand, Program, Steps, Sum
from kdvrun.expressions.stream import CLOSING_BRACKET, CommaError, TokenStream
from kdvrun.expressions.tokens import NO_UNITS, ParseError, Token

_COMPARISON, _ADDITION, _PRODUCT = range(3)  # from the loosest binding to the tightest
_IMPLIED_PRODUCT = ("name", "(")
"""The tokens that can begin the second factor of a product without a sign, as in 2x and 2(1-x)."""
_FORTRAN_NUMBER = re.compile(r"(.*)([dD])([-+].*)")
_MINUS_ONE = ("-1", "−1", "–1", "⁻¹")


class Parser:
    """Reads one text. `parameters` gives the length of each list, and None for each number."""

    def __init__(
        self, text: str, variables: tuple[str, ...], parameters: dict[str, int | None]
    ) -> None:
        self.variables = variables
        self.parameters = parameters
        self.stream = TokenStream(text)
        self.builder = ProgramBuilder(text)
        self.lists: list[tuple[Token, int]] = []
        """The lists in the sum() that is being read, or outside any, with their lengths."""

    def program(self, allow_list: bool) -> Program:
        """Read the whole text. Only with `allow_list` may its value be a list."""
        self.expression()
        if self.stream.next.kind != "end":
            self.stream.refuse_next()
        if self.lists and not allow_list:
            token = self.lists[0][0]
            raise ParseError(
                token.start,
                f"{self.stream.quoted(token)} is a list; add over it with sum(...) around it",
            )
        self.check_list_lengths()
        return self.builder.finish()

    def expression(self, level: int = _COMPARISON) -> None:
        """Read a product, an addition or a comparison, as `level` says.

        One method reads all three, so that each bracket takes little of Python's stack.
        """
        stream = self.stream
        start = stream.next.start
        self.factor()
        division = None  # the / or % before the latest factor, if there is one
        while stream.next.kind in ("*", "/", "%", *_IMPLIED_PRODUCT):
            if stream.next.kind in _IMPLIED_PRODUCT:
                self.implied_factor(start, division)
                self.builder.apply(np.multiply, 2)
            else:
                sign = stream.take()
                division = None if sign.kind == "*" else sign
                self.factor()
                self.builder.apply(OPERATORS[sign.kind], 2)
        if level == _PRODUCT:
            return

        while stream.next.kind in ("+", "-"):
            sign = stream.take()
            self.expression(_PRODUCT)
            self.builder.apply(OPERATORS[sign.kind], 2)
        if level == _ADDITION:
            return

        relations = []
        while stream.next.kind in RELATIONS:
            relations.append(RELATIONS[stream.take().kind])
            self.expression(_ADDITION)
        if relations:
            self.builder.apply(partial(compare, relations), len(relations) + 1)

    def implied_factor(self, start: int, division: Token | None) -> None:
        """Read the x of 2x, in a product that began at `start`. Refuse 1/2x and 2e."""
        stream = self.stream
        left, right = stream.last, stream.next
        self.builder.mark_product(left, right)
        self.factor()
        if division:
            stream.refuse_grouping(start, division, left, right)
        bare_e = right.value in ("e", "E") and stream.last is right
        if left.kind == "number" and bare_e:
            number = stream.text[left.start : left.end]
            raise ParseError(
                left.start,
                f"{stream.since(left.start)!r} may mean {number}*e or begin a power, as in "
                f"{number}e-3 or {number}*exp(-x); write one",
            )

    def factor(self) -> None:
        """Read signs, an operand, and its power."""
        stream = self.stream
        negative = stream.take_signs()
        start = stream.next.start
        self.operand()
        if stream.next.kind == "^":
            caret = stream.take()
            exponent = stream.next
            self.factor()
            self.check_end_of_exponent(start, caret, exponent)
            self.builder.power(exponent.start)
        if negative:
            self.builder.apply(np.negative, 1)

    def check_end_of_exponent(self, start: int, caret: Token, first: Token) -> None:
        """Refuse x^2y, but not x^(2)y, x²y or x^2 y. `first` is the exponent's first token."""
        left, right = self.stream.last, self.stream.next
        if right.kind not in _IMPLIED_PRODUCT or first.kind in ("(", "superscript"):
            return
        if first is left and left.kind == "number" and left.end < right.start:
            return
        self.factor()
        self.stream.refuse_grouping(start, caret, left, right)

    def operand(self, callable_name: bool = True) -> None:
        """Read a number, a list, a name, a call, or an expression in brackets.

        Without `callable_name`, a bracket after a name is not that name's, as in sech^p(x).
        """
        stream = self.stream
        before = stream.last
        token = stream.take()
        if token.kind in ("number", "superscript"):
            self.number(token)
        elif token.kind == "list":
            self.builder.steps.append(ListOperand(token.value))
            self.lists.append((token, len(token.value)))
        elif token.kind == "(":
            self.expression()
            stream.take_closing(token)
        elif token.kind == "name":
            called = callable_name and stream.next.kind in CLOSING_BRACKET
            self.name(token, called, after_number=before.kind == "number")
        else:
            stream.refuse_operand(before)

    def number(self, token: Token) -> None:
        """Add a number. Fortran's 2d-1 is refused where d is a parameter too."""
        self.builder.steps.append(token.value)
        fortran = _FORTRAN_NUMBER.fullmatch(self.stream.since(token.start))
        if fortran and fortran[2] in self.parameters:
            as_number, as_product = fortran.expand(r"\1e\3"), fortran.expand(r"\1*\2\3")
            self.stream.refuse_ambiguity(token.start, as_number, as_product)

    def name(self, token: Token, called: bool, after_number: bool) -> None:
        """Add a parameter, a variable or a constant, or read a call.

        `called` says that a bracket follows the name, and `after_number` that a number precedes it.
        """
        name = token.value
        if name in self.parameters:
            self.parameter(token, called)
            return
        for variable in self.variables:
            if variable in (name, name.lower()):
                self.builder.variable(variable)
                return

        meaning = built_in(name)
        if meaning is None:
            known = [*self.variables, *self.parameters]
            raise ParseError(token.start, unknown_name(name, known, called, after_number))
        if meaning == "e" and called and self.stream.next.start == token.end:
            self.operand()
            bracket = self.stream.since(token.end)
            self.stream.refuse_ambiguity(token.start, f"e*{bracket}", f"exp{bracket}")
        if meaning in CONSTANTS:
            self.builder.steps.append(CONSTANTS[meaning])
        elif after_number and not called and name.lower() in UNITS:  # as in 3 min
            raise ParseError(token.start, f"{name!r} is a function, and {NO_UNITS}")
        else:
            self.call(token, meaning)

    def parameter(self, token: Token, called: bool) -> None:
        name = token.value
        if name in self.variables:
            message = f"the parameter {name!r} hides the variable {name}; rename it"
            raise ParseError(token.start, message)
        length = self.parameters[name]
        if length is not None:
            if called:
                raise ParseError(
                    token.start,
                    f"the list {name!r} takes no index, as sum() runs over all of it; "
                    f"for a product write {name}*(...)",
                )
            self.lists.append((token, length))
        self.builder.parameter(token, is_list=length is not None)

    def call(self, token: Token, name: str) -> None:
        """Read what follows a function's name in sech(x), Sech[x] or sech^2(x)."""
        stream = self.stream
        caret = None
        if stream.next.kind == "^":
            caret = stream.take()
            exponent = self.exponent_of_function()
        if stream.next.kind not in CLOSING_BRACKET:
            message = f"{stream.quoted(token)} needs its argument in brackets: {name}(...)"
            raise ParseError(token.start, message)

        outer_lists = self.lists
        if name == "sum":
            self.lists = []
        first_step = len(self.builder.steps)
        opener = stream.take()
        arguments = 0
        while stream.next.kind != CLOSING_BRACKET[opener.kind]:
            self.expression()
            arguments += 1
            if stream.next.kind != ",":
                break
            stream.take()
        stream.take_closing(opener)
        self.check_argument_count(token, name, arguments)

        if name == "sum":
            self.add_sum(token, first_step)
            self.lists = outer_lists
        else:
            self.builder.apply(*FUNCTIONS[name])
        if caret:
            self.check_not_inverse(token, name, caret, opener)
            self.builder.steps += exponent
            self.builder.power(caret.start)

    def exponent_of_function(self) -> Steps:
        """Read the 2 of sech^2(x), and return its steps, which must follow those of the call."""
        first_step = len(self.builder.steps)
        negative = self.stream.take_signs()
        self.operand(callable_name=False)
        if negative:
            self.builder.apply(np.negative, 1)
        return self.builder.remove_from(first_step)

    def check_argument_count(self, token: Token, name: str, given: int) -> None:
        _, wanted = FUNCTIONS[name]
        if given != wanted:
            noun = "argument" if wanted == 1 else "arguments"
            message = f"{self.stream.quoted(token)} takes {wanted} {noun}, not {given}"
            raise CommaError(token.start, message)

    def check_not_inverse(self, token: Token, name: str, caret: Token, opener: Token) -> None:
        """Refuse sin^-1(x), which may be the inverse function or the reciprocal."""
        exponent = self.stream.text[caret.end : opener.start].strip("() ")
        if exponent in _MINUS_ONE:
            argument = f"({self.stream.since(opener.end)[:-1]})"
            inverse = f"a{name}{argument}" if f"a{name}" in FUNCTIONS else "the inverse"
            self.stream.refuse_ambiguity(token.start, inverse, f"1/{name}{argument}")

    def add_sum(self, token: Token, first_step: int) -> None:
        """Replace the steps from `first_step` on by their sum over the lists in them."""
        if not self.lists:
            raise ParseError(
                token.start,
                f"{self.stream.quoted(token)} has no list to add over; make a parameter a list, "
                "as with {range: [1, 10]} or `size`",
            )
        self.check_list_lengths()
        _, length = self.lists[0]
        term = self.builder.remove_from(first_step)
        self.builder.steps.append(Sum(term, length))

    def check_list_lengths(self) -> None:
        """Refuse lists that are taken together, and differ in length."""
        for token, length in self.lists[1:]:
            first, expected = self.lists[0]
            if length != expected:
                raise ParseError(
                    token.start,
                    f"the list {self.stream.quoted(token)} has length {length}, but "
                    f"{self.stream.quoted(first)} has length {expected}; make them equal, or give "
                    "each its own sum()",
                )
