"""Changing a config through dotted keys, for `--set` and `sweep`."""

import itertools
import math
from collections.abc import Iterable, Iterator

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
    "initial.v": ("initial.height",),
    "initial.height": ("initial.v",),
}


def parameter_in(key: str) -> str | None:
    """The name of the parameter that a dotted key leads to."""
    head, *rest = key.split(".")
    return rest[0] if head.lower() == "parameters" and rest else None


def _find(key: str, keys: Iterable[str]) -> str | None:
    """The same dotted key. Letter case matters only in the name of a parameter."""
    return match(key, [other for other in keys if parameter_in(other) == parameter_in(key)])


def _recorded(key: str) -> str:
    """A swept key as a record spells it."""
    head, *rest = key.split(".")
    kept = {"initial": len(rest), "parameters": 1}.get(head.lower(), 0)
    return ".".join([head.lower(), *rest[:kept], *map(str.lower, rest[kept:])])


def parse_override(text: str) -> tuple[str, Node]:
    """The key and the value of `time.step=1e-3`."""
    key, equals, value = text.partition("=")
    place = f"--set {text[:60]}"
    if not equals or not key.strip():
        raise InputError(f"{place}: write KEY=VALUE, as in --set time.step=1e-3")
    if key.strip().lower().endswith((".label", ".file")) and value[:1] not in "'\"":
        return key.strip(), Node(value, place)
    return key.strip(), parse_yaml(value, lambda line: place)


def override(root: Node, key: str, value: Node) -> Node:
    """The config with one value replaced. It also stops any sweep over that key."""
    head, _, rest = key.partition(".")
    entries = root.mapping("a config")
    name = match("sweep", entries) or "sweep"
    swept = _flatten(entries[name]) if name in entries else {}
    if head.lower() == "sweep" and rest:
        swept[_find(rest, swept) or rest] = value
        swept = {key: node for key, node in swept.items() if node.value is not None}
        return root.holding(entries | {name: Node(swept, value.place)})
    if swept and head.lower() != "sweep":
        replaced = (key, *_ALTERNATIVES.get(key.lower(), ()))
        kept = {key: node for key, node in swept.items() if not _find(key, replaced)}
        root = root.holding(entries | {name: entries[name].holding(kept)})
    return _set(root, key, value)


def _set(root: Node, key: str, value: Node) -> Node:
    path = key.split(".")
    if len(path) > limits.NESTING or not all(path):
        raise value.error(f"{key[:80]!r} is not a key; write one such as time.step")
    for alternative in _ALTERNATIVES.get(key.lower(), ()) if value.value is not None else ():
        root = _assign(root, alternative.split("."), Node(None, value.place))
    initial = root.get("initial")
    kind = key.lower().removeprefix("initial.")
    if kind in KINDS_OF_DATA and initial and not initial.get(kind):
        root = _assign(root, ["initial"], Node(None, value.place))
    record, kind = root.get("record"), key.lower().removeprefix("record.")
    if key.lower() in ("record.file", "record.expression") and record and not record.get(kind):
        kept = {name: node for name in ("at",) if (node := record.get(name))}
        root = _assign(root, ["record"], record.holding(kept))
    return _assign(root, path, value, 1 if parameter_in(key) else -1)


def _assign(node: Node, path: list[str], value: Node, exact: int = -1) -> Node:
    """A copy of the tree with `value` at `path`. A null value removes the key.

    Letter case matters only in `path[exact]`.
    """
    if not path:
        return value
    key, *rest = path
    if isinstance(node.value, list):
        if not key.isdecimal() or int(key) >= len(node.value):
            raise value.error(
                f"pick an item by its number, 0 to {len(node.value) - 1}, not {key!r}"
            )
        items = list(node.value)
        items[int(key)] = _assign(items[int(key)], rest, value)
        return node.holding([item for item in items if item.value is not None])
    entries = dict(node.value) if isinstance(node.value, dict) else {}
    name = key if exact == 0 else match(key, entries) or key
    child = entries.get(name, Node(None, value.place))
    if value.value is None and not rest:
        entries.pop(name, None)
    elif key.lower() == "schemes" and rest and exact < 0:
        entries[name] = _assign_option(child, rest, value)
    elif value.value is not None or isinstance(child.value, dict | list):
        entries[name] = _assign(child, rest, value, exact - 1)
    return node.holding(entries)


def _assign_option(schemes: Node, path: list[str], value: Node) -> Node:
    """`schemes.0.alpha` sets one scheme's option, `schemes.alpha` that of each that has it."""
    items = [
        item if isinstance(item.value, dict) else item.holding({"name": item})
        for item in schemes.items()
        if item.value is not None
    ]
    if not items:
        raise value.error("the config lists no `schemes` to give this option to; list them")
    if path[0].isdecimal():
        return _assign(schemes.holding(items), path, value)

    def takes(item: Node) -> bool:
        name = item.get("name")
        scheme = SCHEMES.get(match(str(name and name.value), SCHEMES) or "")
        return scheme is None or match(path[0], scheme.model_fields) is not None

    def changed(item: Node) -> Node:
        if path[0].lower() == "nodes" and value.value is not None:  # only polynomials have them
            item = _assign(item, ["interpolation"], Node(None, value.place))
        return _assign(item, path, value)

    anywhere = any(map(takes, items))  # otherwise the key is refused later, by name
    return schemes.holding(
        [changed(item) if takes(item) or not anywhere else item for item in items]
    )


def _flatten(sweep: Node, prefix: str = "") -> dict[str, Node]:
    keys: dict[str, Node] = {}
    for key, node in sweep.mapping("sweep", "domain.points: [128, 256]").items():
        nested = isinstance(node.value, dict)
        for name, values in (
            _flatten(node, f"{prefix}{key}.") if nested else {prefix + key: node}
        ).items():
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
    count *= len(schemes.items()) if schemes else 1
    if count > limits.CASES:
        raise sweep.error(
            f"{min(count, 10**99):.6g} cases are over the limit of {limits.CASES}; split the sweep"
        )
    for combination in itertools.product(*(node.items() for node in axes.values())):
        config = root
        for key, node in zip(axes, combination, strict=True):
            config = _set(config, key, node)
        yield dict(zip(map(_recorded, axes), combination, strict=True)), config
