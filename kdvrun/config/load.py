"""A config, from a file or from Python, to an experiment."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from kdvrun.config.bundled import find_config
from kdvrun.config.reader import KEYS, Context, read_cases
from kdvrun.config.screening import screen
from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.config.sizes import check_steps, check_totals, stored_bytes
from kdvrun.config.syntax.commas import check_commas
from kdvrun.config.syntax.document import parse_yaml
from kdvrun.config.syntax.node import Node, from_python
from kdvrun.config.syntax.overrides import override, parse_override, sweep_points
from kdvrun.data import limits
from kdvrun.data.initial import Initial
from kdvrun.data.text import decode, read_bytes
from kdvrun.errors import InputError

Config: TypeAlias = str | PathLike[str] | Mapping[str, Any]
"""A path, the name of a bundled config, or the config itself."""
Overrides: TypeAlias = Mapping[str, Any] | Iterable[str]
"""Values by dotted key, or texts of the form KEY=VALUE."""


def load_experiment(
    config: Config, overrides: Overrides = (), initial: Initial | None = None
) -> Experiment:
    """Read and check everything, so that no mistake is found after computing has begun."""
    if isinstance(config, Mapping):
        name, folder, root = "experiment", Path.cwd(), from_python(config)
    else:
        path = find_config(Path(config))
        name, folder = path.stem, path.absolute().parent
        text = decode(read_bytes(path, limits.CONFIG_BYTES, "config"), str(path))
        root = parse_yaml(text, lambda line: f"{path}, line {line}")
    root.known("the config", KEYS)
    if isinstance(overrides, Mapping):
        changes = [(key, from_python(value, key)) for key, value in overrides.items()]
    else:
        changes = list(
            map(parse_override, [overrides] if isinstance(overrides, str) else overrides)
        )
    for key, value in changes:
        root = override(root, key, value)
    return Experiment(name, _cases(root, Context(folder, initial)))


def _cases(root: Node, context: Context) -> tuple[Case, ...]:
    doubts = check_commas(root)
    try:
        points, count, stored = [], 0, 0
        for point, node in sweep_points(root):
            cases = read_cases(node, context)
            check_steps(cases[0], node)
            count, stored = count + len(cases), stored + len(cases) * stored_bytes(cases[0])
            check_totals(count, stored, root)
            points.append((point, node, cases))
        found = []
        for point, node, cases in points:
            # The schemes share their data. Only how their boxes move decides what else they meet.
            movers = {settings.scheme.drift(): settings for settings in cases}
            screened = {drift: _screened(settings, node) for drift, settings in movers.items()}
            found += [
                Case(
                    item,
                    point,
                    position,
                    (*doubts, *screened[item.scheme.drift()], *item.scheme.cautions()),
                )
                for position, item in enumerate(cases)
            ]
    except InputError as error:  # a number that a comma has split may be the cause
        raise InputError("\n".join([str(error), *doubts[:3]])) from None
    return tuple(found)


def _screened(settings: Settings, root: Node) -> list[str]:
    try:
        return screen(settings)
    except InputError as error:
        raise (root.get("initial") or root).error(str(error)) from None
