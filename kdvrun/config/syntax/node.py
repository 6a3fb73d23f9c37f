"""A config as a tree of text, in which every value knows where it was written."""

import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kdvrun.data import limits
from kdvrun.data.text import printable
from kdvrun.errors import InputError, unknown
from kdvrun.expressions.parser import Scope
from kdvrun.options import Options

DISTRIBUTIONS = ("uniform", "normal", "choice")


@dataclass(frozen=True)
class Node:
    """One value of a config: a text, a list, a mapping or nothing.

    A scalar stays text until it is known which type is wanted, so YAML guesses nothing. Wherever a
    method takes `what`, that names the value in messages, as in "domain.points".
    """

    value: "str | list[Node] | dict[str, Node] | None"
    place: str
    """Where it was written, as in "wave.yaml, line 3"."""
    unspaced: bool = False
    """Whether it is a list item with no space after the comma before it."""
    may_be_decimals: bool = False
    """Whether, besides, it may be the decimals of the item before it, as in [0,5]."""
    scope: Scope | None = field(default=None, compare=False)
    """The parameters that its expressions may use."""

    def error(self, message: str) -> InputError:
        """An error that begins with this node's place, for the caller to raise."""
        error = InputError(printable(f"{self.place}: {message}"))
        if isinstance(self.value, str):
            error.config_value = self.value
        return error

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give any `InputError` that the block raises the place of this node."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def with_value(self, value: "str | list[Node] | dict[str, Node] | None") -> "Node":
        """A node with another value, in the same place."""
        return Node(value, self.place, self.unspaced, self.may_be_decimals, self.scope)

    def with_scope(self, scope: Scope) -> "Node":
        """The same tree, in which every value sees these parameters."""
        value = self.value
        if isinstance(value, dict):
            value = {key: item.with_scope(scope) for key, item in value.items()}
        elif isinstance(value, list):
            value = [item.with_scope(scope) for item in value]
        return Node(value, self.place, self.unspaced, self.may_be_decimals, scope)

    def mapping(self, what: str, example: str = "key: value") -> "dict[str, Node]":
        """The entries of a mapping. An empty node has none, and anything else is refused."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise self.error(f"{what} must hold keys and values, as in {{{example}}}")
        return self.value

    def items(self) -> "list[Node]":
        """The items of a list. Anything else is a list of one."""
        return self.value if isinstance(self.value, list) else [self]

    def text(self, what: str) -> str:
        """The text of a scalar. Anything else is refused."""
        if self.value is None:
            raise self.error(f"{what} has no value; give one or remove the key")
        self.refuse_mapping(what, "a single value")
        if not isinstance(self.value, str):
            raise self.error(f"{what} must be a single value; to try several, use `sweep`")
        return self.value

    def refuse_mapping(self, what: str, wanted: str) -> None:
        """Raise if this is a mapping. `wanted` says what should stand here."""
        if not isinstance(self.value, dict):
            return
        keys = ", ".join(self.value)[:80]
        message = f"{what} must be {wanted}, not a mapping {{{keys}}}"
        if any(self.get(name) is not None for name in DISTRIBUTIONS):
            message += "; give the distribution a name under `parameters`, and use that name here"
        raise self.error(message)

    def get(self, key: str) -> "Node | None":
        """The entry of a mapping under a key in any letter case, or None if there is none."""
        if not isinstance(self.value, dict):
            return None
        found = match(key, self.value)
        return None if found is None else self.value[found]

    def known(self, what: str, valid: Iterable[str]) -> "dict[str, Node]":
        """The entries of a mapping, with keys spelt as in `valid`. Any other key is refused."""
        valid = list(valid)
        entries: dict[str, Node] = {}
        example = f"{valid[0]}: ..." if valid else ""
        for key, node in self.mapping(what, example).items():
            name = match(key, valid)
            if name is None:
                if ":" in key:
                    raise node.error(f"put a space after the colon in {key[:80]!r}")
                raise node.error(f"in {what}, {unknown('key', key, valid)}")
            if name in entries:
                raise node.error(f"the key '{name}' is repeated in {what}; keep one")
            entries[name] = node
        return entries

    def choice(self, what: str, valid: Iterable[str], advice: str = "") -> str:
        """The valid name that this scalar stands for. Any other text is refused."""
        valid = list(valid)
        name = match(self.text(what).strip(), valid)
        if name is None:
            raise self.error(unknown(what, self.text(what), valid, advice=advice))
        return name


def match(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that differs from `name` at most in letter case, or in - for _."""
    valid = list(valid)
    if name in valid:
        return name
    for candidate in valid:
        if _folded(candidate) == _folded(name):
            return candidate
    return None


def _folded(name: str) -> str:
    return name.lower().replace("-", "_")


def from_python(value: Any, place: str = "config") -> Node:
    """The tree for nested mappings, lists and numbers. A place is a path of keys."""
    count = 0

    def convert(value: Any, place: str, depth: int) -> Node:
        nonlocal count
        count += 1
        if depth > limits.NESTING or count > limits.CONFIG_VALUES:
            raise InputError(
                f"the config is over the limit of {limits.NESTING} levels or "
                f"{limits.CONFIG_VALUES} values; make it smaller"
            )
        if isinstance(value, Options):
            named = {"name": value.name} if hasattr(value, "name") else {}
            value = named | value.model_dump(exclude_none=True)
        if isinstance(value, np.ndarray):
            value = value[()]  # an array with no axes becomes a number
        if isinstance(value, Mapping):
            entries = {
                str(key): convert(item, f"{place}.{key}", depth + 1) for key, item in value.items()
            }
            return Node(entries, place)
        if isinstance(value, list | tuple | range | np.ndarray):
            return Node([convert(item, place, depth + 1) for item in value], place)
        return Node(_scalar_text(value, place), place)

    return convert(value, place, 0)


def _scalar_text(value: Any, place: str) -> str | None:
    """A single value as the text that a config file would hold."""
    if isinstance(value, bool | np.bool_ | numbers.Integral | str):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None:
        return None
    if callable(value) and not isinstance(value, type):
        raise InputError(
            f"{place} cannot be a Python function; write it as an expression in text, such as "
            '"sin(x)". Only the first argument of kdvrun.solve takes a function'
        )
    raise InputError(
        f"{place}: a config holds text, numbers, lists and mappings, not a value of type "
        f"{type(value).__name__}"
    )
