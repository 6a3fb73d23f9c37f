"""Changing a config through dotted keys, for `--set` and `sweep`."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kdvrun.config.initial import KINDS_OF_DATA
from kdvrun.config.syntax.document import parse_yaml
from kdvrun.config.syntax.node import Node, match
from kdvrun.data import limits
from kdvrun.errors import InputError
from kdvrun.schemes import SCHEMES

_ALTERNATIVES = {
    "accuracy": ("domain.points", "time.step"),
    "domain.points": ("accuracy",),
    "time.step": ("accuracy",),
    "output.frames": ("output.times", "output.every"),
    "output.times": ("output.frames", "output.every"),
    "output.every": ("output.frames", "output.times"),
    "initial.frame": ("initial.time",),
    "initial.time": ("initial.frame",),
    "reference.frame": ("reference.time",),
    "reference.time": ("reference.frame",),
    "initial.v": ("initial.height",),
    "initial.height": ("initial.v",),
}
"""Keys that stand in place of one another. Setting one removes the others, and their sweeps."""

_RESETS = _ALTERNATIVES | {"schemes.nodes": ("schemes.interpolation",)}
"""The keys that setting a key removes. Only the default interpolation, a polynomial, has nodes."""


class _DataKeys(NamedTuple):
    """The keys of a block that each say where its data come from, and exclude one another."""

    keys: tuple[str, ...]
    shared: tuple[str, ...] = ()
    """The block's other keys that hold for every kind of data."""


_DATA_KEYS = {
    "reference": _DataKeys(("expression", "file")),
    "initial": _DataKeys(KINDS_OF_DATA),
    "record": _DataKeys(("file", "expression"), shared=("at",)),
}

_SHOWN = 80  # characters of a key that a message repeats
_COUNTLESS = 10**99  # a larger count of cases could not be formatted as a float


def parameter_in(key: str) -> str | None:
    """The name of the parameter that a dotted key leads to, if it leads to one."""
    head, *rest = key.split(".")
    if head.lower() == "parameters" and rest:
        return rest[0]
    return None


def _find(key: str, keys: Iterable[str]) -> str | None:
    """The one of `keys` that is this dotted key. Letter case matters only in a parameter's name."""
    return match(key, [other for other in keys if parameter_in(other) == parameter_in(key)])


def _as_recorded(key: str) -> str:
    """A swept key as a record spells it: in lower case, but for the names of parameters."""
    head, *rest = key.split(".")
    head = head.lower()
    if head == "initial":  # an exact solution's parameters have capitals too
        return ".".join([head, *rest])
    if head == "parameters":
        return ".".join([head, *rest[:1], *map(str.lower, rest[1:])])
    return key.lower()


def parse_override(text: str) -> tuple[str, Node]:
    """The key and the value of `time.step=1e-3`. A label or a path is taken as it is typed."""
    key, equals, value = text.partition("=")
    key = key.strip()
    place = f"--set {text[:60]}"
    if not equals or not key:
        raise InputError(f"{place}: write KEY=VALUE, as in --set time.step=1e-3")
    is_yaml = not value or value.startswith(("'", '"'))
    if key.lower().endswith((".label", ".file")) and not is_yaml:
        return key, Node(value, place)
    return key, parse_yaml(value, lambda line: place)


def override(root: Node, key: str, value: Node) -> Node:
    """The config with one value replaced. It also stops any sweep over that key."""
    head, _, rest = key.partition(".")
    entries = root.mapping("a config")
    name = match("sweep", entries) or "sweep"
    swept = _flatten(entries[name]) if name in entries else {}
    if head.lower() == "sweep" and rest:
        swept[_find(rest, swept) or rest] = value
        swept = {other: node for other, node in swept.items() if node.value is not None}
        return root.with_value(entries | {name: Node(swept, value.place)})
    if swept and head.lower() != "sweep":
        replaced = [key]
        if value.value is not None:  # removing a key leaves its alternatives alone
            replaced += _ALTERNATIVES.get(key.lower(), ())
        kept = {other: node for other, node in swept.items() if not _find(other, replaced)}
        root = root.with_value(entries | {name: entries[name].with_value(kept)})
    return _set(root, key, value)


def _set(root: Node, key: str, value: Node) -> Node:
    """The config with one value replaced, and without the keys that it would clash with."""
    path = key.split(".")
    if len(path) > limits.NESTING or not all(path):
        raise value.error(f"{key[:_SHOWN]!r} is not a key; write one such as time.step")
    if value.value is not None:
        for other in _reset_by(path):
            root = _assign(root, other, Node(None, value.place))
        root = _without_other_data(root, path, value)
    return _assign(root, path, value)


def _reset_by(path: list[str]) -> list[list[str]]:
    """The paths that setting this one removes.

    Within an item of a list they are in that item: schemes.0.nodes removes schemes.0.interpolation.
    """
    head, *rest = path
    item = None
    if rest and rest[0].isdecimal():
        item, *rest = rest
    paths = []
    for other in _RESETS.get(".".join([head, *rest]).lower(), ()):
        other_path = other.split(".")
        if item is not None:
            other_path.insert(1, item)
        paths.append(other_path)
    return paths


def _without_other_data(root: Node, path: list[str], value: Node) -> Node:
    """Where the path gives a block another kind of data, drop the keys of its old kind."""
    name, *rest = (part.lower() for part in path)
    data_keys, block = _DATA_KEYS.get(name), root.get(name)
    if not data_keys or not block or len(rest) != 1 or rest[0] not in data_keys.keys:
        return root
    if block.get(rest[0]):
        return root
    kept = {key: node for key in data_keys.shared if (node := block.get(key))}
    return _assign(root, [name], block.with_value(kept) if kept else Node(None, value.place))


def _assign(node: Node, path: list[str], value: Node, above: tuple[str, ...] = ()) -> Node:
    """A copy of the tree with `value` at `path`. A null value removes the key.

    `above` holds the keys that lead from the config's root to `node`, in lower case.
    """
    if not path:
        return value
    key, *rest = path
    here = (*above, key.lower())
    if isinstance(node.value, list):
        if not key.isdecimal() or int(key) >= len(node.value):
            raise value.error(
                f"pick an item by its number, 0 to {len(node.value) - 1}, not {key!r}"
            )
        items = list(node.value)
        items[int(key)] = _assign(items[int(key)], rest, value, here)
        return node.with_value([item for item in items if item.value is not None])

    entries = dict(node.value) if isinstance(node.value, dict) else {}
    name = key
    if above != ("parameters",):  # letter case matters only in the name of a parameter
        name = match(key, entries) or key
    child = entries.get(name, Node(None, value.place))
    if value.value is None and not rest:
        entries.pop(name, None)
    elif here == ("schemes",) and rest:
        entries[name] = _assign_option(child, rest, value)
    elif value.value is not None or isinstance(child.value, dict | list):
        entries[name] = _assign(child, rest, value, here)
    return node.with_value(entries)


def _assign_option(schemes: Node, path: list[str], value: Node) -> Node:
    """`schemes.0.alpha` sets one scheme's option, and `schemes.alpha` that of each that has it."""
    items = [
        item if isinstance(item.value, dict) else item.with_value({"name": item})
        for item in schemes.items()
        if item.value is not None
    ]
    if not items:
        raise value.error("the config lists no `schemes` to give this option to; list them")
    if path[0].isdecimal():
        return _assign(schemes.with_value(items), path, value, above=("schemes",))
    takers = [index for index, item in enumerate(items) if _may_take(item, path[0])]
    for index in takers or range(len(items)):  # an option that none has is refused later, by name
        items[index] = _assign(items[index], path, value, above=("schemes", str(index)))
    return schemes.with_value(items)


def _may_take(item: Node, option: str) -> bool:
    """Whether an item of `schemes` has that option. A scheme that is not known yet may have any."""
    name = item.get("name")
    known = match(str(name.value), SCHEMES) if name else None
    return known is None or match(option, SCHEMES[known].model_fields) is not None


def _flatten(sweep: Node, prefix: str = "") -> dict[str, Node]:
    """The swept values by dotted key, whether the sweep writes its keys so or nests them."""
    keys: dict[str, Node] = {}
    for key, node in sweep.mapping("sweep", "domain.points: [128, 256]").items():
        if isinstance(node.value, dict):
            found = _flatten(node, f"{prefix}{key}.")
        else:
            found = {prefix + key: node}
        for name, values in found.items():
            if _find(name, keys):
                raise values.error(f"the key '{name}' is repeated in sweep; keep one")
            keys[name] = values
            if len(keys) > limits.SWEPT_KEYS:
                raise values.error(
                    f"the sweep is over the limit of {limits.SWEPT_KEYS} keys; sweep fewer"
                )
    return keys


def sweep_points(root: Node) -> Iterator[tuple[dict[str, Node], Node]]:
    """Every combination of the swept values, with the config that it makes."""
    sweep = root.get("sweep") or Node(None, root.place)
    axes = _flatten(sweep)
    for key, node in axes.items():
        if not isinstance(node.value, list) or not node.value:
            raise node.error(f"sweep.{key} must be a list of values, as in [128, 256]")
        if key.lower().split(".")[0] == "sweep":
            raise node.error("a sweep cannot sweep itself; name a key such as domain.points")
        if any(match(other, axes) for other in _ALTERNATIVES.get(key.lower(), ())):
            raise node.error(f"sweep.{key} stands in place of another swept key; keep one")
    schemes = root.get("schemes")
    count = math.prod(len(node.items()) for node in axes.values())
    if schemes:
        count *= len(schemes.items())
    if count > limits.CASES:
        raise sweep.error(
            f"{min(count, _COUNTLESS):.6g} cases are over the limit of {limits.CASES}; split the "
            "sweep"
        )
    for combination in itertools.product(*(node.items() for node in axes.values())):
        config = root
        for key, node in zip(axes, combination, strict=True):
            config = _set(config, key, node)
        yield dict(zip(map(_as_recorded, axes), combination, strict=True)), config
