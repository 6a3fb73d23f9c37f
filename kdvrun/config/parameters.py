"""The `parameters` block: named numbers and lists, which may be drawn at random."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal

import numpy as np
from pydantic import Field

from kdvrun.config.syntax.convert import to_float, to_int
from kdvrun.config.syntax.node import DISTRIBUTIONS, Node
from kdvrun.errors import InputError
from kdvrun.expressions.functions import CONSTANTS, built_in
from kdvrun.expressions.parser import Scope, parse
from kdvrun.expressions.tokens import LIST_LENGTH, NAME, names_in
from kdvrun.options import Array, Options

PARAMETERS = 200

_FORMS = {
    "uniform": "[low, high]",
    "normal": "[mean, deviation]",
    "choice": "[one, another, ...]",
    "range": "[first, last] or [first, last, step]",
}


class EnsembleOptions(Options):
    size: int | None = Field(default=None, ge=1)
    seed: int = Field(default=0, ge=0, lt=2**53)
    precision: Literal["double", "single"] = "double"


@dataclass(frozen=True)
class _Definition:
    name: str
    kind: str
    """expression, list, range, or a distribution."""
    node: Node
    size: Node | None = None
    arguments: tuple[list[float], int | None] | None = None
    """The values of `node` and `size`, if they are the same in every member."""

    def settled(self, scope: Scope) -> "_Definition":
        return replace(self, arguments=self._arguments(scope))

    def _arguments(self, scope: Scope) -> tuple[list[float], int | None]:
        what = f"parameters.{self.name}"
        numbers = [to_float(item, what) for item in self.node.within(scope).items()]
        size = to_int(self.size.within(scope), f"{what}.size") if self.size else None
        try:
            _check(self.kind, numbers, size)
        except InputError as error:
            raise self.node.error(f"in {what}, {error}") from None
        return numbers, size

    def value(self, scope: Scope, key: str) -> float | Array:
        """`key` alone decides a draw."""
        what = f"parameters.{self.name}"
        if self.kind == "expression":
            try:
                value = parse(self.node.text(what), (), scope, allow_list=True)(scope)
            except InputError as error:
                raise self.node.error(f"in {what}, {error}") from None
        else:
            value = _values(self.kind, *(self.arguments or self._arguments(scope)), key)
        finite = np.isfinite(value)
        if not finite.all():
            item = f" in item {finite.argmin() + 1}" if finite.ndim else ""
            raise self.node.error(f"{what} is not a finite number{item}; give one")
        return value if finite.ndim else float(value)


class Parameters:
    """A checked block. What does not depend on a draw is computed once."""

    def __init__(self, block: Node) -> None:
        self.block, entries = block, block.mapping("parameters", "A: 3")
        if len(entries) > PARAMETERS:
            raise block.error(f"the parameters are over the limit of {PARAMETERS}; use lists")
        self.names = tuple(_name(key, node) for key, node in entries.items())
        nodes = dict(zip(self.names, entries.values(), strict=True))
        if len(nodes) < len(entries):
            raise block.error("two parameters have one name, in different type; keep one")
        needs = {name: sorted(set(mentioned(node)) & set(nodes)) for name, node in nodes.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise nodes[cycle[0]].error(
                f"the parameters refer to each other in a cycle, {' -> '.join(cycle)}; "
                "give one of them a value of its own"
            ) from None
        self.fixed: dict[str, float | Array] = {}
        self.random: dict[str, _Definition] = {}
        for name in order:
            definition = _define(name, nodes[name])
            shape = definition.node if definition.kind == "range" else definition.size
            if shape and (drawn := sorted(self.random.keys() & set(mentioned(shape)))):
                raise shape.error(
                    f"the length of parameters.{name} depends on {drawn[0]}, which is random; fix "
                    f"the length, and switch terms off with a factor such as (n <= {drawn[0]})"
                )
            if self.random.keys() & set(needs[name]):
                self.random[name] = definition
            elif definition.kind in DISTRIBUTIONS:
                self.random[name] = definition.settled(self._scope(self.fixed))
            else:
                self.fixed[name] = definition.value(self._scope(self.fixed), "")

    def values(self, seed: int = 0, member: int = 0) -> dict[str, float | Array]:
        """In the order in which they were written."""
        scope = self._scope(self.fixed)
        for name, definition in self.random.items():
            scope[name] = definition.value(scope, f"{seed} {member} {name}")
        return scope

    def _scope(self, known: Scope) -> dict[str, float | Array]:
        """With a place for those still to come, so that a message can name them all."""
        return {**dict.fromkeys(self.names, np.nan), **known}


def mentioned(node: Node) -> Iterator[str]:
    """Every name in the values under a node."""
    if isinstance(node.value, str):
        yield from names_in(node.value)
    else:
        for item in node.value.values() if isinstance(node.value, dict) else node.value or ():
            yield from mentioned(item)


def _name(key: str, node: Node) -> str:
    name = unicodedata.normalize("NFKC", key)
    if ":" in key:
        raise node.error(f"put a space after the colon in {key[:80]!r}")
    if (meaning := built_in(name)) or name.lower() in ("inf", "infinity", "nan"):
        kind = "constant" if meaning is None or meaning in CONSTANTS else "function"
        raise node.error(f"the parameter {key!r} hides the {kind} {meaning or name}; rename it")
    if len(key) > 80 or not re.fullmatch(NAME, key):
        raise node.error(
            f"{key[:80]!r} cannot name a parameter; use up to 80 letters, digits and _, "
            "with no digit first"
        )
    return name


def _define(name: str, node: Node) -> _Definition:
    what = f"parameters.{name}"
    if not isinstance(node.value, dict | list):
        return _Definition(name, "expression", node.holding(node.text(what)))
    if isinstance(node.value, list):
        return _Definition(name, "list", node)
    entries = node.known(what, [*_FORMS, "size"])
    size = entries.pop("size", None)
    if len(entries) != 1:
        raise node.error(f"{what} needs exactly one of {', '.join(_FORMS)}")
    [(kind, numbers)] = entries.items()
    count = len(numbers.value) if isinstance(numbers.value, list) else 0
    if not (count == 2 or (kind == "choice" and count) or (kind, count) == ("range", 3)):
        raise numbers.error(f"{what}.{kind} must be {_FORMS[kind]}")
    if size and kind == "range":
        raise size.error(f"the ends of {what}.range give its length; remove `size`")
    return _Definition(name, kind, numbers, size)


def _check(kind: str, numbers: list[float], size: int | None) -> None:
    length: float = len(numbers) if kind == "list" else 1 if size is None else size
    if kind in ("uniform", "range") and numbers[0] > numbers[1]:
        raise InputError(
            f"the range [{numbers[0]:g}, {numbers[1]:g}] is reversed; put the lower end first"
        )
    if kind == "normal" and numbers[1] < 0:
        raise InputError(f"the deviation is {numbers[1]:g}; give one of 0 or more")
    if kind == "range":
        length = _steps(*numbers) + 1
    if length < 1:
        raise InputError(f"a list cannot have {length:g} numbers; give it 1 or more")
    if length > LIST_LENGTH:
        raise InputError(f"{length:g} numbers are over the limit of {LIST_LENGTH}; use fewer")


def _steps(first: float, last: float, step: float = 1.0) -> float:
    if step <= 0:
        raise InputError(f"the step of a range must be above 0, not {step:g}")
    steps = (last - first) / step
    if abs(steps - round(steps, 0)) > 1e-9:
        raise InputError(
            f"steps of {step:g} from {first:g} miss {last:g}; move an end, or give a step that "
            "fits as the third number"
        )
    return round(steps, 0)


def _values(kind: str, numbers: list[float], size: int | None, key: str) -> Any:
    if kind == "list":
        return np.array(numbers)
    if kind == "range":
        return np.linspace(numbers[0], numbers[1], int(_steps(*numbers)) + 1)
    values = _transformed(kind, numbers, _unit_draws(key, size or 1))
    return values if size else values[0]


def _unit_draws(key: str, count: int) -> Array:
    """Even on (0, 1). SHAKE-256 is a standard, so no library's version can change a draw."""
    bits = np.frombuffer(hashlib.shake_256(key.encode()).digest(8 * count), "<u8")
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52


def _transformed(kind: str, numbers: list[float], unit: Array) -> Array:
    """By the inverse of the distribution function."""
    if kind == "choice":
        return np.array(numbers)[(unit * len(numbers)).astype(int)]
    if kind == "uniform":
        low, high = numbers
        return low + (high - low) * unit
    from statistics import NormalDist

    mean, deviation = numbers
    return np.array([mean + deviation * z for z in map(NormalDist().inv_cdf, unit.tolist())])
