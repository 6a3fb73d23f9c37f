"""Checks and evaluates expressions. Only the operations of `functions` are ever carried out."""

import math
import re
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from kdvrun.errors import InputError
from kdvrun.expressions.grammar import Parser
from kdvrun.expressions.program import Program
from kdvrun.expressions.stream import CommaError
from kdvrun.expressions.tokens import ParseError, check_written_out
from kdvrun.options import Array

Scope: TypeAlias = Mapping[str, float | Array]
"""The values of parameters, by name."""
_Lengths: TypeAlias = tuple[tuple[str, int | None], ...]
"""The name of each parameter, with its length if it is a list."""

_DECIMAL_COMMA = re.compile(r"(?<![\w.])(\d+),(\d+)(?![\d.])")
_LOOKS_LIKE_CODE = re.compile(r"\[|\b(np|numpy|math)\.", re.IGNORECASE)
"""Marks a text that has no decimal commas: a list, Log[2,8] or math.log(8,2)."""
_THOUSANDS = re.compile(r"(?<![\w.])[1-9]\d{0,2},\d{3}(?![\deEdD])")
_THREE_NUMBERS = re.compile(r"(?<![\w.])(?<!\d,)(\d+),(\d+),(\d+)(?![\d.]|,\d)")

_to_be_cached: dict[tuple[str, tuple[str, ...]], Program] = {}
"""Where `_put_in_cache` leaves a program for `_parse` to find, by its text and its variables."""


def parse(
    text: str, variables: tuple[str, ...] = (), scope: Scope | None = None, allow_list: bool = False
) -> Program:
    """The checked program of an expression. Only with `allow_list` may its value be a list."""
    lengths = [
        (name, len(value) if isinstance(value, np.ndarray) else None)
        for name, value in (scope or {}).items()
    ]
    return _parse(text, variables, tuple(lengths), allow_list)


def evaluate(text: str, variables: Mapping[str, Any]) -> Any:
    """The value of an expression: inf or NaN where it has none."""
    program = _parse(text, tuple(variables), (), False)
    return program(variables)


def number(
    text: str, variables: Mapping[str, float] | None = None, scope: Scope | None = None
) -> float:
    """The finite number that a text stands for."""
    try:
        value = float(text)
    except ValueError:
        variables, scope = variables or {}, scope or {}
        program = parse(text, tuple(variables), scope)
        value = float(program({**scope, **variables}))
    if not math.isfinite(value):
        raise InputError(f"{_quoted(text)} is not a finite number; give one")
    return value


def used(text: str, variables: tuple[str, ...]) -> frozenset[str]:
    """Those of the variables that an expression names."""
    return parse(text, variables).variables


def self_contained(text: str, variables: tuple[str, ...], scope: Scope) -> str:
    """A checked expression with the same value, which needs nothing but these variables."""
    program = parse(text, variables, scope)
    if not program.parameters:
        return text
    text = program.written_out(scope)
    if program.always_within_limits:
        # The new text needs no check, and the program in hand gives its values. This spares each
        # member of an ensemble a parse.
        bound = {name: copy(scope[name]) for name in program.parameters}
        _put_in_cache(text, variables, replace(program, parameters=frozenset(), bound=bound))
    else:
        parse(text, variables)
    return text


def _put_in_cache(text: str, variables: tuple[str, ...], program: Program) -> None:
    """Have `parse` remember this program for a text. An `lru_cache` is filled only by a call."""
    _to_be_cached[text, variables] = program
    parse(text, variables)
    _to_be_cached.pop((text, variables), None)


@lru_cache(maxsize=128)
def _parse(text: str, variables: tuple[str, ...], lengths: _Lengths, allow_list: bool) -> Program:
    """`parse`, with arguments that a cache can take."""
    if prepared := _to_be_cached.get((text, variables)):
        return prepared
    check_written_out(len(text))
    text = " ".join(text.split())
    try:
        with np.errstate(all="ignore"):  # operations on constants are done as they are read
            return _read(text, variables, dict(lengths), allow_list)
    except ParseError as error:
        raise InputError(
            f"cannot read {_quoted(text)} at character {error.at + 1}: {error}"
        ) from None
    except RecursionError:
        raise InputError(f"cannot read {_quoted(text)}: it is nested too deeply") from None


def _read(
    text: str, variables: tuple[str, ...], lengths: dict[str, int | None], allow_list: bool
) -> Program:
    """Read commas as separators, and if that fails, as decimal commas."""
    try:
        return Parser(text, variables, lengths).program(allow_list)
    except CommaError as first_error:
        if _LOOKS_LIKE_CODE.search(text):
            raise
        try:
            return Parser(_with_decimal_points(text), variables, lengths).program(allow_list)
        except CommaError:
            raise first_error from None


def _with_decimal_points(text: str) -> str:
    """The text with points for its decimal commas. 1,000 and 1,2,3 are refused as ambiguous."""
    if found := _THOUSANDS.search(text):
        point, bare = found[0].replace(",", "."), found[0].replace(",", "")
        raise ParseError(found.start(), f"the comma may mark thousands; write {point} or {bare}")
    if found := _THREE_NUMBERS.search(text):
        readings = found.expand(r"\1.\2, \3 or \1, \2.\3")
        raise ParseError(found.start(), f"{found[0]!r} has a comma too many; write {readings}")
    return _DECIMAL_COMMA.sub(r"\1.\2", text)


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")
