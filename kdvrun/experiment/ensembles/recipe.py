"""What the members of an ensemble have in common."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kdvrun.config.parameters import mentioned
from kdvrun.config.settings import Settings
from kdvrun.config.source import Config, Overrides
from kdvrun.config.syntax.convert import plain
from kdvrun.errors import InputError
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.ensembles.load import Ensemble, load_ensemble
from kdvrun.experiment.tasks import known_cost
from kdvrun.expressions.parser import Scope
from kdvrun.notices import Notice
from kdvrun.schemes import SCHEMES, Scheme
from kdvrun.solver.identity import file_name, forget_schemes
from kdvrun.solver.plan import stops_of
from kdvrun.storage.members import Form

DEFAULT_POINTS = 256
SAMPLES = 1001
"""Of each gauge. A run keeps a multiple of a thousand gaps, so these are among its own."""
_SEARCH_SECONDS = 0.3  # a guess for a member whose grid is still to be chosen


def _is_random(ensemble: Ensemble, block: str, *keys: str) -> bool:
    parent = ensemble.blocks.get(block)
    nodes = [node for key in keys if parent and (node := parent.get(key))]
    return any(ensemble.parameters.random.keys() & set(mentioned(node)) for node in nodes)


def as_stored(ensemble: Ensemble, settings: Settings) -> Settings:
    """A member's case, with frames on nodes that stand still and are as many in every member."""
    points = None if _is_random(ensemble, "domain", "points") else settings.domain.points
    still = settings.scheme.drift() == "fixed" and not settings.boost
    output = settings.output.fixed(settings.time.model_copy(update={"step": None}))
    if not output.points and not (points and still):
        output = output.model_copy(update={"points": points or DEFAULT_POINTS})
    return replace(settings, output=output)


def member_alone(experiment: Experiment, config: Config, overrides: Overrides) -> Experiment:
    """With the frames that its ensemble would hold, if the config can make one."""
    try:
        ensemble = load_ensemble(config, overrides)
    except InputError:
        return experiment
    cases = (case.with_settings(as_stored(ensemble, case.settings)) for case in experiment.cases)
    return replace(experiment, cases=tuple(cases))


def sizes_of(settings: Settings) -> dict[str, int]:
    output, time = settings.output, settings.time
    frames = output.count(time)
    if output.times is not None:
        frames = len(stops_of(time, output))
    gauges = {"gauge": len(output.gauges), "sample": SAMPLES} if output.gauges else {}
    return {"time": frames, "node": output.points or settings.domain.points or 0} | gauges


@dataclass(frozen=True)
class Recipe:
    """An ensemble whose members are known to fit into one file."""

    ensemble: Ensemble
    scheme: type[Scheme]
    """A worker is given it, since a user's own is not registered there."""
    form: Form
    identity: str
    """It changes with anything that shapes a member, which the size does not."""
    config: dict[str, Any]
    units: dict[str, str]
    periodic: bool
    cost: float
    """Seconds for a member, roughly."""
    notices: tuple[Notice, ...]

    def member(self, member: int) -> tuple[Case, Scope]:
        """What it reads from data files is not kept, so that memory stays flat."""
        SCHEMES[self.scheme.name] = self.scheme
        context = replace(self.ensemble.context, files=dict(self.ensemble.context.files))
        return replace(self.ensemble, context=context).member(member)


def recipe_of(ensemble: Ensemble) -> Recipe:
    case, drawn = ensemble.first_accepted()
    given, options = case.settings, ensemble.options
    settings, output = as_stored(ensemble, given), ensemble.blocks.get("output") or ensemble.blocks
    if _is_random(ensemble, "output", "points", "frames"):
        raise output.error("all members have one shape; fix output.points and output.frames")
    if _is_random(ensemble, "output", "every") or (
        given.output.every and _is_random(ensemble, "time", "start", "end")
    ):
        raise output.error(
            "all members have one shape, but the number of frames would be random; give "
            "output.frames in place of output.every"
        )
    if given.domain.boundary == "exact" and (given.scheme.drift() != "fixed" or given.boost):
        raise (ensemble.blocks.get("domain") or output).error(
            "an ensemble's frames share their nodes, but these ends move; use `boundary: "
            "periodic`, or the scheme `standard` with no boost"
        )
    notices = []
    if settings.output.points not in (given.output.points, given.domain.points):
        cause = f"each member has a grid of its own, so all are stored on {DEFAULT_POINTS} points"
        notices.append(Notice("default-points", cause, "give output.points to choose their number"))
    lengths = {name: np.size(value) if np.ndim(value) else None for name, value in drawn.items()}
    config = {"parameters": plain(ensemble.parameters.block), **plain(ensemble.blocks)}
    forget_schemes()
    described = json.dumps(
        [config, options.seed, options.precision, file_name(settings)], sort_keys=True
    )
    return Recipe(
        ensemble,
        type(settings.scheme),
        Form(sizes_of(settings), lengths, options.precision),
        hashlib.sha256(described.encode()).hexdigest()[:12],
        config | {"ensemble": options.model_dump()},
        vars(settings.units),
        settings.domain.period is not None,
        known_cost(settings) or _SEARCH_SECONDS,
        tuple(notices),
    )
