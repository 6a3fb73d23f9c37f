"""What the members of an ensemble have in common."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kdvrun.config.settings import Settings
from kdvrun.config.source import Config, Overrides
from kdvrun.config.syntax.convert import to_python
from kdvrun.errors import InputError
from kdvrun.experiment.cases import Case, Experiment
from kdvrun.experiment.ensembles.load import Ensemble, load_ensemble
from kdvrun.experiment.tasks import known_cost
from kdvrun.expressions.parser import Scope
from kdvrun.notices import Notice
from kdvrun.schemes import SCHEMES, Scheme
from kdvrun.solver.identity import file_name, forget_schemes
from kdvrun.solver.plan import stops_of
from kdvrun.storage.members import EnsembleLayout

DEFAULT_POINTS = 256
"""The nodes on which members are stored, where neither the domain nor the output gives any."""
GAUGE_SAMPLES = 1001
"""The samples kept of each gauge. A run has a multiple of 1000 gaps, so these are among its own."""

_IDENTITY_LETTERS = 12  # they go into the names of files, which stay short enough to read


@dataclass(frozen=True)
class EnsemblePlan:
    """An ensemble whose members are known to fit into one file, and what they have in common."""

    ensemble: Ensemble
    scheme: type[Scheme]
    """The members' scheme, which travels to workers, since a user's own is not registered there."""
    layout: EnsembleLayout
    identity: str
    """A digest of everything that shapes a member, which the ensemble's size does not."""
    config: dict[str, Any]
    units: dict[str, str]
    periodic: bool
    member_seconds: float | None
    """About how long a member takes, or None if its grid is still to be chosen."""
    notices: tuple[Notice, ...]

    @property
    def size(self) -> int:
        return self.ensemble.size

    def member(self, member: int) -> tuple[Case, Scope]:
        """A member's case and parameters. The data files that it reads do not stay in memory."""
        SCHEMES[self.scheme.name] = self.scheme
        context = replace(self.ensemble.context, files=dict(self.ensemble.context.files))
        return replace(self.ensemble, context=context).member(member)


def plan_ensemble(ensemble: Ensemble) -> EnsemblePlan:
    """Work out the file from the first member. Raises `InputError` if others would not fit it."""
    case, drawn = ensemble.first_accepted()
    given = case.settings
    stored = as_stored(ensemble, given)
    _check_one_shape(ensemble, given)
    lengths = {name: np.size(value) if np.ndim(value) else None for name, value in drawn.items()}
    config = {"parameters": to_python(ensemble.parameters.block), **to_python(ensemble.blocks)}
    return EnsemblePlan(
        ensemble=ensemble,
        scheme=type(stored.scheme),
        layout=EnsembleLayout(axis_sizes(stored), lengths, ensemble.options.precision),
        identity=_identity(ensemble, config, stored),
        config=config | {"ensemble": ensemble.options.model_dump()},
        units=vars(stored.units),
        periodic=stored.domain.period is not None,
        member_seconds=known_cost(stored),
        notices=_default_points(given, stored),
    )


def _check_one_shape(ensemble: Ensemble, given: Settings) -> None:
    """Refuse a config whose members would differ in shape, or could not keep their nodes still."""
    output = ensemble.blocks.get("output") or ensemble.blocks
    if ensemble.is_random("output", "points", "frames"):
        raise output.error("all members have one shape; fix output.points and output.frames")
    random_length = ensemble.is_random("time", "start", "end")
    if ensemble.is_random("output", "every") or (given.output.every and random_length):
        raise output.error(
            "all members have one shape, but the number of frames would be random; give "
            "output.frames in place of output.every"
        )
    if given.domain.boundary == "exact" and _nodes_move(given):
        raise (ensemble.blocks.get("domain") or output).error(
            "an ensemble's frames share their nodes, but these ends move; use `boundary: "
            "periodic`, or the scheme `standard` with no boost"
        )


def _nodes_move(settings: Settings) -> bool:
    return settings.scheme.drift() != "fixed" or settings.boost != 0


def _default_points(given: Settings, stored: Settings) -> tuple[Notice, ...]:
    """A warning if the members are stored on a number of points that the user did not give."""
    if stored.output.points in (given.output.points, given.domain.points):
        return ()
    cause = f"each member has a grid of its own, so all are stored on {DEFAULT_POINTS} points"
    return (Notice("default-points", cause, "give output.points to choose their number"),)


def _identity(ensemble: Ensemble, config: dict[str, Any], stored: Settings) -> str:
    """The digest of an ensemble. The name of a member's result brings in the code and the data."""
    forget_schemes()
    described = [config, ensemble.options.seed, ensemble.options.precision, file_name(stored)]
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
    return digest.hexdigest()[:_IDENTITY_LETTERS]


def as_stored(ensemble: Ensemble, settings: Settings) -> Settings:
    """A member's settings, with frames on nodes that stand still and are as many in each member."""
    output = settings.output.fixed(settings.time.model_copy(update={"step": None}))
    shared_points = None if ensemble.is_random("domain", "points") else settings.domain.points
    own_nodes_serve = shared_points is not None and not _nodes_move(settings)
    if output.points is None and not own_nodes_serve:
        output = output.model_copy(update={"points": shared_points or DEFAULT_POINTS})
    return replace(settings, output=output)


def axis_sizes(settings: Settings) -> dict[str, int]:
    """The length of each axis of a member's arrays, from its settings as stored."""
    output, time = settings.output, settings.time
    frames = output.count(time) if output.times is None else len(stops_of(time, output))
    sizes = {"time": frames, "node": output.points or settings.domain.points or 0}
    if output.gauges:
        sizes |= {"gauge": len(output.gauges), "sample": GAUGE_SAMPLES}
    return sizes


def member_alone(experiment: Experiment, config: Config, overrides: Overrides) -> Experiment:
    """One member's experiment, with the frames of its ensemble if the config can make one."""
    try:
        ensemble = load_ensemble(config, overrides)
    except InputError:
        return experiment
    cases = (case.with_settings(as_stored(ensemble, case.settings)) for case in experiment.cases)
    return replace(experiment, cases=tuple(cases))
