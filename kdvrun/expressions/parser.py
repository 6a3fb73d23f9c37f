"""Arithmetic in configs. Only the operations of `functions` are ever carried out."""

import math
import re
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from kdvrun.errors import InputError
from kdvrun.expressions.functions import sech
from kdvrun.expressions.grammar import CommaFault, Parser
from kdvrun.expressions.program import Program
from kdvrun.expressions.tokens import Fault, check_written_out
from kdvrun.options import Array

__all__ = ["Scope", "evaluate", "number", "parse", "sech", "self_contained", "used"]

Scope: TypeAlias = Mapping[str, float | Array]
"""The values of parameters, by name."""
_Lengths: TypeAlias = tuple[tuple[str, int | None], ...]

_DECIMAL_COMMA = re.compile(r"(?<![\w.])(\d+),(\d+)(?![\d.])")
_CODE = re.compile(r"\[|\b(np|numpy|math)\.", re.IGNORECASE)
"""Marks a text without decimal commas: a list, Log[2,8] or math.log(8,2)."""
_THOUSANDS = re.compile(r"(?<![\w.])[1-9]\d{0,2},\d{3}(?![\deEdD])")
_THREE_NUMBERS = re.compile(r"(?<![\w.])(?<!\d,)(\d+),(\d+),(\d+)(?![\d.]|,\d)")

_ready: dict[tuple[str, tuple[str, ...]], Program] = {}
"""Programs on their way into the cache, which spare each member of an ensemble a parse."""


def _shown(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def parse(
    text: str, variables: tuple[str, ...] = (), scope: Scope | None = None, listed: bool = False
) -> Program:
    """Check an expression. With `listed`, its value may be a list."""
    lengths = [
        (name, len(value) if isinstance(value, np.ndarray) else None)
        for name, value in (scope or {}).items()
    ]
    return _parse(text, variables, tuple(lengths), listed)


@lru_cache(maxsize=128)
def _parse(text: str, variables: tuple[str, ...], lengths: _Lengths, listed: bool) -> Program:
    if ready := _ready.get((text, variables)):
        return ready
    check_written_out(len(text))
    text = " ".join(text.split())
    try:
        with np.errstate(all="ignore"):
            try:
                return Parser(text, variables, dict(lengths)).program(listed)
            except CommaFault as fault:
                if _CODE.search(text):
                    raise
                try:
                    return Parser(_pointed(text), variables, dict(lengths)).program(listed)
                except CommaFault:
                    raise fault from None
    except Fault as fault:
        raise InputError(
            f"cannot read {_shown(text)} at character {fault.at + 1}: {fault}"
        ) from None
    except RecursionError:
        raise InputError(f"cannot read {_shown(text)}: it is nested too deeply") from None


def _pointed(text: str) -> str:
    """With decimal points for its decimal commas."""
    if found := _THOUSANDS.search(text):
        point, bare = found[0].replace(",", "."), found[0].replace(",", "")
        raise Fault(found.start(), f"the comma may mark thousands; write {point} or {bare}")
    if found := _THREE_NUMBERS.search(text):
        readings = found.expand(r"\1.\2, \3 or \1, \2.\3")
        raise Fault(found.start(), f"{found[0]!r} has a comma too many; write {readings}")
    return _DECIMAL_COMMA.sub(r"\1.\2", text)


def evaluate(text: str, variables: Mapping[str, Any]) -> Any:
    """The value of an expression: inf or NaN where it has none."""
    return _parse(text, tuple(variables), (), False)(variables)


def used(text: str, variables: tuple[str, ...]) -> frozenset[str]:
    """Those of the variables that an expression names."""
    return parse(text, variables).variables


def self_contained(text: str, variables: tuple[str, ...], scope: Scope) -> str:
    """A checked expression with the same value, which needs nothing but these variables."""
    program = parse(text, variables, scope)
    if not program.parameters:
        return text
    text = program.written_out(scope)
    if program.safe:
        given = {name: copy(scope[name]) for name in program.parameters}
        _ready[text, variables] = replace(program, parameters=frozenset(), given=given)
    parse(text, variables)
    _ready.pop((text, variables), None)
    return text


def number(
    text: str, variables: Mapping[str, float] | None = None, scope: Scope | None = None
) -> float:
    """The finite number that a text stands for."""
    try:
        value = float(text)
    except ValueError:
        variables, scope = variables or {}, scope or {}
        value = float(parse(text, tuple(variables), scope)({**scope, **variables}))
    if not math.isfinite(value):
        raise InputError(f"{_shown(text)} is not a finite number; give one")
    return value
