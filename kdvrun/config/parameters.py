"""The `parameters` block: named numbers and lists, which may be drawn at random."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from kdvrun.config.draws import draw
from kdvrun.config.syntax.convert import to_float, to_int
from kdvrun.config.syntax.node import DISTRIBUTIONS, Node
from kdvrun.errors import InputError
from kdvrun.expressions.functions import CONSTANTS, built_in
from kdvrun.expressions.parser import Scope, parse
from kdvrun.expressions.tokens import LIST_LENGTH, NAME, names_in
from kdvrun.options import Array, Options

MAX_PARAMETERS = 200

_FORMS = {
    "uniform": "[low, high]",
    "normal": "[mean, deviation]",
    "choice": "[one, another, ...]",
    "range": "[first, last] or [first, last, step]",
}
"""The keys that can define a parameter, and what each takes."""
_READ_AS_NUMBERS = ("inf", "infinity", "nan")  # by Python's float()
_STEP_ROUNDING = 1e-9  # the share of a step by which a range may miss its end


class EnsembleOptions(Options):
    """The `ensemble` block."""

    size: int | None = Field(default=None, ge=1)
    seed: int = Field(default=0, ge=0, lt=2**53)
    precision: Literal["double", "single"] = "double"


class _Arguments(NamedTuple):
    """The numbers that define a list, a range or a distribution, and its `size` if it has one."""

    numbers: list[float]
    size: int | None


@dataclass(frozen=True)
class _Definition:
    """One parameter as it was written."""

    name: str
    kind: str
    """expression, list, range, or a distribution."""
    node: Node
    """The expression, or the list of numbers."""
    size: Node | None = None
    fixed_arguments: _Arguments | None = None
    """The values of `node` and `size`, if they are the same in every member."""

    @property
    def _what(self) -> str:
        return f"parameters.{self.name}"

    def with_fixed_arguments(self, scope: Scope) -> "_Definition":
        """A copy whose arguments are computed now, and not again for each member."""
        return replace(self, fixed_arguments=self._arguments(scope))

    def value(self, scope: Scope, draw_key: str = "") -> float | Array:
        """The parameter's number or list. `draw_key` decides what a distribution gives."""
        if self.kind == "expression":
            value = self._evaluate(scope)
        else:
            numbers, size = self._arguments(scope)
            if self.kind == "list":
                value = np.array(numbers)
            elif self.kind == "range":
                value = np.linspace(numbers[0], numbers[1], int(_range_steps(*numbers)) + 1)
            else:
                value = draw(self.kind, numbers, size, draw_key)
        is_list = np.ndim(value) > 0
        finite = np.isfinite(value)
        if not finite.all():
            item = f" in item {finite.argmin() + 1}" if is_list else ""
            raise self.node.error(f"{self._what} is not a finite number{item}; give one")
        return value if is_list else float(value)

    def _evaluate(self, scope: Scope) -> Array:
        try:
            program = parse(self.node.text(self._what), (), scope, allow_list=True)
            return program(scope)
        except InputError as error:
            raise self.node.error(f"in {self._what}, {error}") from None

    def _arguments(self, scope: Scope) -> _Arguments:
        if self.fixed_arguments is not None:
            return self.fixed_arguments
        numbers = [to_float(item, self._what) for item in self.node.with_scope(scope).items()]
        size = to_int(self.size.with_scope(scope), f"{self._what}.size") if self.size else None
        try:
            _check_arguments(self.kind, numbers, size)
        except InputError as error:
            raise self.node.error(f"in {self._what}, {error}") from None
        return _Arguments(numbers, size)


class Parameters:
    """The checked `parameters` block. What does not depend on a draw is computed once."""

    def __init__(self, block: Node) -> None:
        nodes = _by_name(block)
        self.block = block
        self.names = tuple(nodes)
        self.fixed: dict[str, float | Array] = {}
        """The values that are the same in every member."""
        self.random: dict[str, _Definition] = {}
        """Those that are drawn or depend on a draw, each after all that it needs."""
        for name in _in_order_of_need(nodes):
            definition = _define(name, nodes[name])
            self._check_fixed_length(definition)
            if self.random_in(nodes[name]):
                self.random[name] = definition
            elif definition.kind in DISTRIBUTIONS:
                self.random[name] = definition.with_fixed_arguments(self._fixed_scope())
            else:
                self.fixed[name] = definition.value(self._fixed_scope())

    def values(self, seed: int = 0, member: int = 0) -> dict[str, float | Array]:
        """The value of every parameter in one member, in the order in which they were written."""
        scope = self._fixed_scope()
        for name, definition in self.random.items():
            scope[name] = definition.value(scope, draw_key=f"{seed} {member} {name}")
        return scope

    def _fixed_scope(self) -> dict[str, float | Array]:
        """The fixed values so far. The rest are NaN, so that a message can list every name."""
        return {name: self.fixed.get(name, np.nan) for name in self.names}

    def random_in(self, node: Node) -> list[str]:
        """The random parameters that the values under a node use, sorted."""
        return sorted(self.random.keys() & set(mentioned(node)))

    def _check_fixed_length(self, definition: _Definition) -> None:
        """Refuse a list whose length would differ from member to member."""
        length = definition.node if definition.kind == "range" else definition.size
        if length is None:
            return
        if drawn := self.random_in(length):
            raise length.error(
                f"the length of parameters.{definition.name} depends on {drawn[0]}, which is "
                "random; fix the length, and switch terms off with a factor such as "
                f"(n <= {drawn[0]})"
            )


def mentioned(node: Node) -> Iterator[str]:
    """Every name in the values under a node."""
    if isinstance(node.value, str):
        yield from names_in(node.value)
    elif isinstance(node.value, dict):
        for entry in node.value.values():
            yield from mentioned(entry)
    elif isinstance(node.value, list):
        for item in node.value:
            yield from mentioned(item)


def _by_name(block: Node) -> dict[str, Node]:
    """The entries of the block, under their checked names."""
    entries = block.mapping("parameters", "A: 3")
    if len(entries) > MAX_PARAMETERS:
        raise block.error(f"the parameters are over the limit of {MAX_PARAMETERS}; use lists")
    nodes = {_checked_name(key, node): node for key, node in entries.items()}
    if len(nodes) < len(entries):
        raise block.error("two parameters' names are Unicode variants of each other; keep one")
    return nodes


def _checked_name(key: str, node: Node) -> str:
    """A key as expressions will spell it, where the micro sign and the Greek μ are one letter."""
    name = unicodedata.normalize("NFKC", key)
    if ":" in key:
        raise node.error(f"put a space after the colon in {key[:80]!r}")
    if name.lower() in _READ_AS_NUMBERS:
        raise node.error(f"the parameter {key!r} hides the constant {name}; rename it")
    if meaning := built_in(name):
        kind = "constant" if meaning in CONSTANTS else "function"
        raise node.error(f"the parameter {key!r} hides the {kind} {meaning}; rename it")
    if len(key) > 80 or not re.fullmatch(NAME, key):
        raise node.error(
            f"{key[:80]!r} cannot name a parameter; use up to 80 letters, digits and _, "
            "with no digit first"
        )
    return name


def _in_order_of_need(nodes: dict[str, Node]) -> list[str]:
    """The names, each after those that its definition uses."""
    needs = {name: sorted(nodes.keys() & set(mentioned(node))) for name, node in nodes.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise nodes[cycle[0]].error(
            f"the parameters refer to each other in a cycle, {' -> '.join(cycle)}; "
            "give one of them a value of its own"
        ) from None


def _define(name: str, node: Node) -> _Definition:
    """Find which kind of parameter a node is, and check its form. No value is computed."""
    what = f"parameters.{name}"
    if isinstance(node.value, list):
        return _Definition(name, "list", node)
    if not isinstance(node.value, dict):
        node.text(what)  # refuses an empty value
        return _Definition(name, "expression", node)

    entries = node.known(what, [*_FORMS, "size"])
    size = entries.pop("size", None)
    if len(entries) != 1:
        raise node.error(f"{what} needs exactly one of {', '.join(_FORMS)}")
    kind, numbers = entries.popitem()
    if not isinstance(numbers.value, list) or not _takes(kind, len(numbers.value)):
        raise numbers.error(f"{what}.{kind} must be {_FORMS[kind]}")
    if size and kind == "range":
        raise size.error(f"the ends of {what}.range give its length; remove `size`")
    return _Definition(name, kind, numbers, size)


def _takes(kind: str, count: int) -> bool:
    """Whether one of the `_FORMS` takes that many numbers."""
    if kind == "choice":
        return count >= 1
    if kind == "range":
        return count in (2, 3)
    return count == 2


def _check_arguments(kind: str, numbers: list[float], size: int | None) -> None:
    if kind in ("uniform", "range") and numbers[0] > numbers[1]:
        raise InputError(
            f"the range [{numbers[0]:g}, {numbers[1]:g}] is reversed; put the lower end first"
        )
    if kind == "normal" and numbers[1] < 0:
        raise InputError(f"the deviation is {numbers[1]:g}; give one of 0 or more")
    if kind == "list":
        _check_length(len(numbers))
    elif kind == "range":
        _check_length(_range_steps(*numbers) + 1)
    elif size is not None:
        _check_length(size)


def _check_length(length: float) -> None:
    if length < 1:
        raise InputError(f"a list cannot have {length:g} numbers; give it 1 or more")
    if length > LIST_LENGTH:
        raise InputError(f"{length:g} numbers are over the limit of {LIST_LENGTH}; use fewer")


def _range_steps(first: float, last: float, step: float = 1.0) -> float:
    """The whole number of steps in a range. It is a float, since it may be infinite."""
    if step <= 0:
        raise InputError(f"the step of a range must be above 0, not {step:g}")
    steps = (last - first) / step
    if abs(steps - round(steps, 0)) > _STEP_ROUNDING:
        raise InputError(
            f"steps of {step:g} from {first:g} miss {last:g}; move an end, or give a step that "
            "fits as the third number"
        )
    return round(steps, 0)
