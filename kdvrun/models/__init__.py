"""The kinds of problem that kdvrun solves, behind one interface.

The config picks a model here, once. All other code deals with a `Model`, and never asks which.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from kdvrun.models.base import Model, Presentation
from kdvrun.models.channel.model import ChannelModel
from kdvrun.models.initial_value import InitialValueModel

DEFAULT_MODEL = InitialValueModel
MODELS: tuple[type[Model], ...] = (InitialValueModel, ChannelModel)

MODEL_KEYS = tuple(dict.fromkeys(key for model in MODELS for key in model.keys))
"""The blocks of a config that any model takes."""


def pick_model(keys: Collection[str]) -> type[Model]:
    """The model of a config with these top-level keys, be it a user's or one in a result."""
    for model in MODELS:
        if any(mark in keys for mark in model.marks):
            return model
    return DEFAULT_MODEL


def presentation_of(configs: Iterable[Mapping[str, Any]]) -> Presentation:
    """How the cases with these stored configs are shown together.

    Results of several models may share a folder. They get what suits all of them.
    """
    each = [pick_model(config).presentation_for(config) for config in configs]
    own = list({id(one): one for one in each}.values())  # distinct ones; they cannot be hashed
    usual = DEFAULT_MODEL.presentation
    if len(own) < 2:
        return own[0] if own else usual
    suited = [kind for kind in usual.pictures if not any(one.refusal(kind) for one in own)]
    pictures = [kind for kind in suited if all(kind in one.pictures for one in own)]
    return replace(
        usual,
        pictures=tuple(pictures),
        on_request=tuple(kind for kind in suited if kind not in pictures),
        refusals={},
    )
