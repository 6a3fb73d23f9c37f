"""A config as a tree of nodes, from a file or from Python, with its overrides and parameters."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kdvrun.arguments import describe_value, is_empty
from kdvrun.config.bundled import find_config
from kdvrun.config.parameters import EnsembleOptions, Parameters, mentioned
from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.document import parse_yaml
from kdvrun.config.syntax.node import Node, from_python
from kdvrun.config.syntax.overrides import override, parameter_in, parse_override
from kdvrun.data import limits
from kdvrun.data.text import decode, read_bytes
from kdvrun.errors import InputError, unknown

Config: TypeAlias = str | PathLike[str] | Mapping[str, Any]
"""A path, the name of a bundled config, or the config itself."""
Overrides: TypeAlias = Mapping[str, Any] | Iterable[str]
"""Values by dotted key, or texts of the form KEY=VALUE."""

_OWN_KEYS = ("sweep", "parameters", "ensemble")
"""The keys that make many problems out of one config. No model sees them."""
_NO_ENSEMBLE = EnsembleOptions.model_construct()


class Source(NamedTuple):
    """A config that has been parsed, and whose blocks are still to be read."""

    name: str
    folder: Path
    """Where its relative paths start."""
    root: Node


class Parts(NamedTuple):
    """A config, split into its problem and what varies that problem."""

    parameters: Parameters
    ensemble: EnsembleOptions
    blocks: Node
    """The blocks that a model reads."""


def read_source(config: Config, overrides: Overrides, model_keys: Sequence[str]) -> Source:
    """Parse a config and make its overrides. `model_keys` are the blocks that any model takes."""
    if isinstance(config, Mapping):
        name, folder, root = "experiment", Path.cwd(), from_python(config)
    else:
        path = find_config(Path(config))
        name, folder = path.stem, path.absolute().parent
        text = decode(read_bytes(path, limits.CONFIG_BYTES, "config"), str(path))
        root = parse_yaml(text, lambda line: f"{path}, line {line}")
    root.known("the config", (*model_keys, *_OWN_KEYS))
    changes = _parse_overrides(overrides)
    for key, value in changes:
        root = override(root, key, value)
    check_used(root, [(key, value) for key, value in changes if value.value is not None])
    return Source(name, folder, root)


def _parse_overrides(overrides: Overrides) -> list[tuple[str, Node]]:
    if isinstance(overrides, Mapping):
        return [(key, from_python(value, key)) for key, value in overrides.items()]
    if isinstance(overrides, str):
        return [parse_override(overrides)]
    return [parse_override(text) for text in overrides]


def check_used(root: Node, changes: Iterable[tuple[str, Node]]) -> None:
    """Refuse to set or sweep a parameter that nothing uses, such as `a` for `A`."""
    changed = {name: node for key, node in changes if (name := parameter_in(key))}
    if not changed:
        return
    used = set(mentioned(root))
    if unused := sorted(changed.keys() - used):
        block = root.get("parameters") or root.with_value(None)
        valid = [name for name in block.mapping("parameters") if name in used]
        raise changed[unused[0]].error(
            f"no expression uses this, so it is an {unknown('parameter', unused[0], valid)}"
        )


def split(root: Node, model_keys: Sequence[str]) -> Parts:
    """Separate the parameters and the ensemble's options from the problem. A sweep is dropped."""
    blocks = root.known("the config", (*model_keys, *_OWN_KEYS))
    blocks.pop("sweep", None)
    parameters = Parameters(blocks.pop("parameters", root.with_value(None)))
    options = _NO_ENSEMBLE
    if ensemble := blocks.pop("ensemble", None):
        options = build(EnsembleOptions, ensemble.with_scope(parameters.fixed), "ensemble")
    return Parts(parameters, options, root.with_value(blocks))


def with_parameters(root: Node, member: int | None, model_keys: Sequence[str]) -> Node:
    """The problem's blocks with the parameters in their scope. `member` picks a random draw."""
    parameters, options, blocks = split(root, model_keys)
    if member is None and parameters.random:
        name, definition = next(iter(parameters.random.items()))
        raise definition.node.error(
            f"parameters.{name} is random; run all the members with `kdvrun ensemble`, or one "
            "with `kdvrun run --member 0`"
        )
    if member is None:
        return blocks.with_scope(parameters.values())
    if not parameters.random and blocks.value:
        raise (root.get("parameters") or root).error(
            "no parameter is random, so the config has no members; leave out --member"
        )
    if isinstance(member, bool) or not isinstance(member, Integral) or member < 0:
        raise InputError(f"members are numbered 0, 1, 2 and so on, not {member!r}")
    return blocks.with_scope(parameters.values(options.seed, member))


def checked_overrides(overrides: Any) -> Overrides:
    """The argument `overrides` as a mapping or a list, which can be read more than once."""
    if is_empty(overrides):
        return []
    if isinstance(overrides, str):
        return [overrides]
    iterable = np.iterable(overrides) and not isinstance(overrides, bytes)
    texts = list(overrides) if iterable else [overrides]  # of a mapping, these are the keys
    for text in texts:
        if not isinstance(text, str):
            raise InputError(
                "`overrides` takes a mapping such as {'time.step': 1e-3}, or texts such as "
                f"'time.step=1e-3', not {describe_value(text)}"
            )
    return overrides if isinstance(overrides, Mapping) else texts
