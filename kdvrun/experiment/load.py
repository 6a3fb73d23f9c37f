"""A config, from a file or from Python, to an experiment."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from kdvrun.config.context import Context
from kdvrun.config.sizes import check_steps, check_totals
from kdvrun.config.source import Config, Overrides, check_used, read_source, with_parameters
from kdvrun.config.syntax.commas import check_commas
from kdvrun.config.syntax.convert import to_python
from kdvrun.config.syntax.node import Node
from kdvrun.config.syntax.overrides import sweep_points
from kdvrun.data.initial import Initial
from kdvrun.errors import InputError
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.models import MODEL_KEYS, pick_model
from kdvrun.models.base import Model
from kdvrun.notices import Notice, as_notice, texts

_WORDED_BLOCKS = ("initial", "schemes", "parameters", "units", "record", "gauges")
"""Blocks that also hold names, such as a column's, which may be spelt like a parameter."""
_COMMAS_SHOWN = 3  # after an error that they may have caused


class _Point(NamedTuple):
    """One point of a sweep, which has been read and is still to be screened."""

    sweep: dict[str, Any]
    blocks: Node
    models: Sequence[Model]


def load_experiment(
    config: Config,
    overrides: Overrides = (),
    initial: Initial | None = None,
    member: int | None = None,
) -> Experiment:
    """Read and check everything, so that no mistake is found after computing has begun.

    `initial` stands in for the `initial` block. `member` picks one draw of a random config.
    """
    name, folder, root = read_source(config, overrides, MODEL_KEYS)
    commas = check_commas(root)
    try:
        # Screening is slow, so a sweep that is too large is refused before any of it.
        points = _read_points(root, Context(folder, initial), member)
        cases = [case for point in points for case in cases_at(*point, commas)]
    except InputError as error:  # a number that a comma has split may be the cause
        raise InputError("\n".join([str(error), *texts(commas[:_COMMAS_SHOWN])])) from None
    return Experiment(name, tuple(cases))


def _read_points(root: Node, context: Context, member: int | None) -> list[_Point]:
    points: list[_Point] = []
    cases = stored_bytes = 0
    for swept, config in sweep_points(root):
        if not points:
            check_used(config, swept.items())
        blocks = with_parameters(config, member, MODEL_KEYS)
        sweep = {key: _swept_value(key, node, blocks) for key, node in swept.items()}
        models = read_models(blocks, context)
        cases += len(models)
        stored_bytes += len(models) * models[0].stored_bytes()
        check_totals(cases, stored_bytes, root)
        points.append(_Point(sweep, blocks, models))
    return points


def _swept_value(key: str, node: Node, blocks: Node) -> Any:
    """A swept value as a record shows it, with parameters replaced where only numbers can stand."""
    if blocks.scope and not key.startswith(_WORDED_BLOCKS):
        node = node.with_scope(blocks.scope)
    return to_python(node)


def read_models(blocks: Node, context: Context) -> Sequence[Model]:
    """Pick the model of a config's blocks, and read a case of it for each scheme."""
    models = pick_model(blocks.mapping("the config")).read(blocks, context)
    check_steps(models[0].settings, blocks)
    return models


def cases_at(
    sweep: dict[str, Any], blocks: Node, models: Sequence[Model], known: Sequence[Notice]
) -> list[Case]:
    """Screen the cases at one point of a sweep. Each gets its warnings after the `known` ones."""
    # The schemes share their data, so only the way in which their boxes move can set them apart.
    by_drift = {model.settings.scheme.drift(): model for model in models}
    with (blocks.get("initial") or blocks).blamed():
        screened = {drift: model.screen() for drift, model in by_drift.items()}
    cases = []
    for position, model in enumerate(models):
        scheme = model.settings.scheme
        notices = (*known, *screened[scheme.drift()], *map(as_notice, scheme.cautions()))
        cases.append(Case(model, sweep, position, notices))
    return cases
