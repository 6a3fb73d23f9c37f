"""A config as a tree of text, in which every value knows where it was written."""

import numbers
import os
from collections.abc import Iterable, Mapping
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
    """Scalars stay text until it is known which type is wanted, so YAML guesses nothing."""

    value: "str | list[Node] | dict[str, Node] | None"
    place: str
    tight: bool = False
    """A list item with no space after the comma before it."""
    glued: bool = False
    """A tight item that may be the decimals of the one before it, as in [0,5]."""
    scope: Scope | None = field(default=None, compare=False)
    """The parameters that its expressions may use."""

    def error(self, message: str) -> InputError:
        return InputError(printable(f"{self.place}: {message}"))

    def holding(self, value: "str | list[Node] | dict[str, Node] | None") -> "Node":
        return Node(value, self.place, self.tight, self.glued, self.scope)

    def within(self, scope: Scope) -> "Node":
        """The same tree, in which every value sees these parameters."""
        value = self.value
        if isinstance(value, dict):
            value = {key: item.within(scope) for key, item in value.items()}
        elif isinstance(value, list):
            value = [item.within(scope) for item in value]
        return Node(value, self.place, self.tight, self.glued, scope)

    def mapping(self, what: str, example: str = "key: value") -> "dict[str, Node]":
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise self.error(f"{what} must hold keys and values, as in {{{example}}}")
        return self.value

    def items(self) -> "list[Node]":
        """The items of a list. Anything else is a list of one."""
        return self.value if isinstance(self.value, list) else [self]

    def text(self, what: str) -> str:
        if self.value is None:
            raise self.error(f"{what} has no value; give one or remove the key")
        self.refuse_mapping(what, "a single value")
        if not isinstance(self.value, str):
            raise self.error(f"{what} must be a single value; to try several, use `sweep`")
        return self.value

    def refuse_mapping(self, what: str, wanted: str) -> None:
        if not isinstance(self.value, dict):
            return
        keys = ", ".join(self.value)[:80]
        message = f"{what} must be {wanted}, not a mapping {{{keys}}}"
        if any(map(self.get, DISTRIBUTIONS)):
            message += "; give the distribution a name under `parameters`, and use that name here"
        raise self.error(message)

    def get(self, key: str) -> "Node | None":
        """The entry of a mapping, in any letter case."""
        entries = self.value if isinstance(self.value, dict) else {}
        found = match(key, entries)
        return None if found is None else entries[found]

    def known(self, what: str, valid: Iterable[str]) -> "dict[str, Node]":
        """The entries of a mapping under their proper names, of which it may hold no others."""
        valid = list(valid)
        entries: dict[str, Node] = {}
        for key, node in self.mapping(what, f"{valid[0]}: ..." if valid else "").items():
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
    folded = name.lower().replace("-", "_")
    return next((item for item in valid if item.lower().replace("-", "_") == folded), None)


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
            value = value[()]
        if isinstance(value, Mapping):
            pairs = value.items()
            return Node({str(k): convert(v, f"{place}.{k}", depth + 1) for k, v in pairs}, place)
        if isinstance(value, list | tuple | range | np.ndarray):
            return Node([convert(item, place, depth + 1) for item in value], place)
        if isinstance(value, bool | np.bool_ | numbers.Integral | str):
            return Node(str(value), place)
        if isinstance(value, numbers.Real):
            return Node(repr(float(value)), place)
        if isinstance(value, os.PathLike):
            return Node(os.fspath(value), place)
        if value is None:
            return Node(None, place)
        raise InputError(
            f"{place}: a config holds text, numbers, lists and mappings, not a "
            f"{type(value).__name__}; kdvrun.solve takes functions and arrays"
        )

    return convert(value, place, 0)
