"""A config with random parameters, read once so that any member is quickly made."""

from contextlib import suppress
from dataclasses import dataclass

from kdvrun.config.context import Context
from kdvrun.config.parameters import EnsembleOptions, Parameters
from kdvrun.config.source import Config, Overrides, read_source, split
from kdvrun.config.syntax.commas import check_commas
from kdvrun.config.syntax.node import Node
from kdvrun.errors import InputError
from kdvrun.experiment.cases import Case
from kdvrun.experiment.load import cases_at, read_models
from kdvrun.expressions.parser import Scope
from kdvrun.models import MODEL_KEYS, pick_model
from kdvrun.notices import Notice

_TRIES = 12  # if so many members in a row are refused, the fault is the config's and not a draw's


@dataclass(frozen=True)
class Ensemble:
    """A random config, from which members are drawn. It can be pickled."""

    name: str
    size: int
    options: EnsembleOptions
    parameters: Parameters
    blocks: Node
    context: Context
    notices: tuple[Notice, ...]
    """The warnings about the config's text, which every member gets."""

    def is_random(self, block: str, *keys: str) -> bool:
        """Whether any of these keys of a block depends on a random parameter."""
        parent = self.blocks.get(block)
        if parent is None:
            return False
        for key in keys:
            node = parent.get(key)
            if node is not None and self.parameters.random_in(node):
                return True
        return False

    def drawn(self, member: int) -> Scope:
        """The value of every parameter, random or not. Its shape is the same in each member."""
        return self.parameters.values(self.options.seed, member)

    def member(self, member: int) -> tuple[Case, Scope]:
        """The case that `load_experiment` gives for that member, and its parameters."""
        scope = self.drawn(member)
        blocks = self.blocks.with_scope(scope)
        models = read_models(blocks, self.context)
        if len(models) > 1:
            raise (blocks.get("schemes") or blocks).error("an ensemble takes one scheme; keep one")
        [case] = cases_at({}, blocks, models, self.notices)
        return case, scope

    def first_accepted(self) -> tuple[Case, Scope]:
        """The first member that is not refused for what it draws."""
        for member in range(_TRIES):
            with suppress(InputError):
                return self.member(member)
        try:
            return self.member(0)
        except InputError as error:
            raise InputError(f"{error} (in member 0)") from None


def load_ensemble(config: Config, overrides: Overrides = ()) -> Ensemble:
    """Read a random config, and check one member. Another may still be refused."""
    name, folder, root = read_source(config, overrides, MODEL_KEYS)
    sweep = root.get("sweep")
    if sweep and sweep.value:
        raise sweep.error("an ensemble takes no sweep; make the value a parameter with `choice`")
    parameters, options, blocks = split(root, MODEL_KEYS)
    _check_model(blocks)
    if not parameters.random:
        raise (root.get("parameters") or root).error(
            "nothing is random, so all members would be alike; draw a parameter, as in "
            "`parameters: {A: {uniform: [1, 2]}}`, or use `kdvrun run`"
        )
    if options.size is None:
        raise (root.get("ensemble") or root).error(
            "give the number of members, as in `ensemble: {size: 100}`"
        )
    notices = tuple(check_commas(root))
    given = blocks.mapping("the config")
    drawn = {key for key, node in given.items() if parameters.random_in(node)}
    context = Context(folder, fixed_blocks=frozenset(MODEL_KEYS) - drawn)
    ensemble = Ensemble(name, options.size, options, parameters, blocks, context, notices)
    ensemble.first_accepted()
    return ensemble


def _check_model(blocks: Node) -> None:
    """Refuse a model that takes no ensemble, at the block that chose it."""
    given = blocks.mapping("the config")
    model = pick_model(given)
    try:
        model.check_command("ensemble")
    except InputError as error:
        marks = (given[key] for key in model.marks if key in given)
        raise next(marks, blocks).error(str(error)) from None
