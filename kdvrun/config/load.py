"""A config, from a file or from Python, to an experiment."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from kdvrun.config.bundled import find_config
from kdvrun.config.parameters import EnsembleOptions, Parameters, mentioned
from kdvrun.config.reader import KEYS, Context, read_cases
from kdvrun.config.screening import screen
from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.config.sizes import check_steps, check_totals, stored_bytes
from kdvrun.config.syntax.commas import check_commas
from kdvrun.config.syntax.convert import build, plain
from kdvrun.config.syntax.document import parse_yaml
from kdvrun.config.syntax.node import Node, from_python
from kdvrun.config.syntax.overrides import override, parameter_in, parse_override, sweep_points
from kdvrun.data import limits
from kdvrun.data.initial import Initial
from kdvrun.data.text import decode, read_bytes
from kdvrun.errors import InputError, unknown
from kdvrun.expressions.parser import Scope

Config: TypeAlias = str | PathLike[str] | Mapping[str, Any]
"""A path, the name of a bundled config, or the config itself."""
Overrides: TypeAlias = Mapping[str, Any] | Iterable[str]
"""Values by dotted key, or texts of the form KEY=VALUE."""


_OWN_KEYS = ("parameters", "ensemble")
"""Read here, before the blocks that use them."""
_NO_ENSEMBLE = EnsembleOptions.model_construct()


def load_experiment(
    config: Config,
    overrides: Overrides = (),
    initial: Initial | None = None,
    member: int | None = None,
) -> Experiment:
    """Read and check everything, so that no mistake is found after computing has begun.

    `member` picks one draw of a config with random parameters.
    """
    name, folder, root = _read(config, overrides)
    return Experiment(name, _cases(root, Context(folder, initial), member))


@dataclass(frozen=True)
class Ensemble:
    """A random config, read once, from which any member is quickly made. It can be pickled."""

    name: str
    size: int
    options: EnsembleOptions
    parameters: Parameters
    blocks: Node
    context: Context
    doubts: tuple[str, ...]

    def drawn(self, member: int) -> Scope:
        """The value of every parameter, random or not. Its shape is the same in each member."""
        return self.parameters.values(self.options.seed, member)

    def member(self, member: int, screened: bool = True) -> tuple[Case, Scope]:
        """The case that `load_experiment` gives for that member, and its parameters.

        Without `screened`, the initial data are not looked at, which saves most of the time.
        """
        try:
            scope = self.drawn(member)
            node = self.blocks.within(scope)
            settings, *others = read_cases(node, self.context)
            if others:
                raise (node.get("schemes") or node).error("an ensemble takes one scheme; keep one")
            check_steps(settings, node)
            warnings = _screened(settings, node) if screened else []
        except InputError as error:
            raise InputError(f"{error} (in member {member})") from None
        cautions = map(str, settings.scheme.cautions())
        return Case(settings, {}, 0, (*self.doubts, *warnings, *cautions)), scope

    def first_sound(self) -> tuple[Case, Scope]:
        """The first member that is not refused. If a dozen are, the config is at fault."""
        for member in range(12):
            with suppress(InputError):
                return self.member(member)
        return self.member(0)


def load_ensemble(config: Config, overrides: Overrides = ()) -> Ensemble:
    """One member is checked. Another may still be refused, for what it draws."""
    name, folder, root = _read(config, overrides)
    if (sweep := root.get("sweep")) and sweep.value:
        raise sweep.error("an ensemble takes no sweep; make the value a parameter with `choice`")
    if channel := root.get("channel"):
        raise channel.error(
            "an ensemble takes no channel; use `sweep`, or run one draw with `kdvrun run --member`"
        )
    parameters, options, blocks = _split(root)
    if not parameters.random:
        raise (root.get("parameters") or root).error(
            "nothing is random, so all members would be alike; draw a parameter, as in "
            "`parameters: {A: {uniform: [1, 2]}}`, or use `kdvrun run`"
        )
    if options.size is None:
        raise (root.get("ensemble") or root).error(
            "give the number of members, as in `ensemble: {size: 100}`"
        )
    doubts = tuple(check_commas(root))
    ensemble = Ensemble(name, options.size, options, parameters, blocks, Context(folder), doubts)
    ensemble.first_sound()
    return ensemble


def _read(config: Config, overrides: Overrides) -> tuple[str, Path, Node]:
    """The experiment's name, where its paths start, and its tree with the overrides made."""
    if isinstance(config, Mapping):
        name, folder, root = "experiment", Path.cwd(), from_python(config)
    else:
        path = find_config(Path(config))
        name, folder = path.stem, path.absolute().parent
        text = decode(read_bytes(path, limits.CONFIG_BYTES, "config"), str(path))
        root = parse_yaml(text, lambda line: f"{path}, line {line}")
    root.known("the config", (*KEYS, *_OWN_KEYS))
    if isinstance(overrides, Mapping):
        changes = [(key, from_python(value, key)) for key, value in overrides.items()]
    else:
        changes = list(
            map(parse_override, [overrides] if isinstance(overrides, str) else overrides)
        )
    for key, value in changes:
        root = override(root, key, value)
    _check_used(root, [(key, value) for key, value in changes if value.value is not None])
    return name, folder, root


def _check_used(root: Node, changes: Iterable[tuple[str, Node]]) -> None:
    """Refuse to set or sweep a parameter that nothing uses, such as `a` for `A`."""
    changed = {name: node for key, node in changes if (name := parameter_in(key))}
    names = set(mentioned(root)) if changed else set()
    for name in sorted(changed.keys() - names):
        block = root.get("parameters") or root.holding(None)
        valid = [other for other in block.mapping("parameters") if other in names]
        raise changed[name].error(
            f"no expression uses this, so it is an {unknown('parameter', name, valid)}"
        )


def _split(root: Node) -> tuple[Parameters, EnsembleOptions, Node]:
    """The parameters, how they are drawn, and the blocks that the reader takes."""
    blocks = root.known("the config", (*KEYS, *_OWN_KEYS))
    blocks.pop("sweep", None)
    parameters = Parameters(blocks.pop("parameters", root.holding(None)))
    options = _NO_ENSEMBLE
    if ensemble := blocks.pop("ensemble", None):
        options = build(EnsembleOptions, ensemble.within(parameters.fixed), "ensemble")
    return parameters, options, root.holding(blocks)


def _resolved(root: Node, member: int | None) -> Node:
    """The blocks at one point of the sweep, with the parameters in their scope."""
    parameters, options, blocks = _split(root)
    if member is None and parameters.random:
        name, definition = next(iter(parameters.random.items()))
        raise definition.node.error(
            f"parameters.{name} is random; run all the members with `kdvrun ensemble`, or one "
            "with `kdvrun run --member 0`"
        )
    if member is not None and not parameters.random and blocks.value:
        raise (root.get("parameters") or root).error(
            "no parameter is random, so the config has no members; leave out --member"
        )
    if isinstance(member, bool) or not isinstance(member, Integral | None) or (member or 0) < 0:
        raise InputError(f"members are numbered 0, 1, 2 and so on, not {member!r}")
    return blocks.within(parameters.values(options.seed, member or 0))


def _recorded(point: dict[str, Node], scope: Scope | None) -> dict[str, Any]:
    """The swept values. In blocks that also hold names, a parameter's name is left as it is."""
    worded = ("initial", "schemes", "parameters", "units", "record", "gauges")
    return {
        key: plain(node.within(scope) if scope and not key.startswith(worded) else node)
        for key, node in point.items()
    }


def _cases(root: Node, context: Context, member: int | None) -> tuple[Case, ...]:
    doubts = check_commas(root)
    try:
        points: list[tuple[dict[str, Any], Node, list[Settings]]] = []
        count = stored = 0
        for swept, config in sweep_points(root):
            if not points:
                _check_used(config, swept.items())
            node = _resolved(config, member)
            point = _recorded(swept, node.scope)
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
                    (*doubts, *screened[item.scheme.drift()], *map(str, item.scheme.cautions())),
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
