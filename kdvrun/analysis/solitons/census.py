"""The list of the solitons in a config's initial data, or in a run."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import yaml

from kdvrun.analysis.solitons.background import FAINTEST, find_background
from kdvrun.analysis.solitons.bands import soliton_bands
from kdvrun.analysis.solitons.spectrum import Ends, eigenvalues
from kdvrun.analysis.solitons.wave import SampledWave, Soliton
from kdvrun.config.initial import Exact
from kdvrun.config.settings import NO_UNITS, Settings, Units
from kdvrun.equations.equation import Equation
from kdvrun.experiment.cases import Experiment
from kdvrun.interpolation import interpolant
from kdvrun.models import pick_model
from kdvrun.options import Array
from kdvrun.solutions.exact import ExactWave
from kdvrun.storage.result import Result

_LARGEST_DRIFT = 0.1  # of its depth: an eigenvalue further from all later ones has left the window
_NEGLIGIBLE_TAIL = 1e-12  # of an exact solution's height
_WIDEST_MARGIN = 100  # box lengths: the search for the end of slowly falling tails stops beyond it


@dataclass(frozen=True)
class Census:
    """The solitons in one wave."""

    name: str
    solitons: tuple[Soliton, ...]
    """The tallest comes first."""
    background: float
    estimate: bool
    """Whether the data fail to decay, so that the heights depend on the background chosen."""
    error: float
    """The error of the heights, from the eigenvalues' last refinement."""
    faintest: float
    """Lower solitons cannot be told from the background's unevenness, and are left out."""
    time: float | None = None
    """The time of the frame whose crests are listed."""
    sweep: dict[str, Any] = field(default_factory=dict)
    bands: bool = False
    """Whether the data are taken as periodic, and not as one wave on an endless background."""
    units: Units = field(default=NO_UNITS, repr=False)


def predict(experiment: Experiment, background: float | None = None) -> list[Census]:
    """One census for each problem of an experiment; schemes and grids make no difference."""
    problems = defaultdict(list)
    for case in experiment.cases:
        problems[_problem_key(case.settings)].append(case)
    censuses = []
    for cases in problems.values():
        settings = cases[0].settings
        census = _census(experiment.name, _initial_wave(settings), background)
        sweep = _shared_items([case.sweep for case in cases])
        censuses.append(replace(census, sweep=sweep, units=settings.units))
    return censuses


def observe(result: Result, background: float | None = None) -> Census:
    """The prediction from a run's first frame and, if it completed, what its last one shows."""
    facts, config = result.facts, yaml.safe_load(result.config)
    pick_model(config).check_command("solitons")
    equation = Equation(**config["equation"])
    boundary = config["domain"]["boundary"]
    first = _frame_wave(result, 0, boundary, equation)
    census = _census(facts.label, first, background)
    census = replace(census, units=Units(**config.get("units", {})))
    if not result.ok or not census.solitons:
        return census
    last = _frame_wave(result, -1, boundary, equation)
    return replace(census, solitons=_with_crests_and_drifts(census, first, last), time=facts.time)


def _census(name: str, wave: SampledWave, given_level: float | None) -> Census:
    """The solitons of the whole line's spectrum if the wave dies away, and else of its bands."""
    if wave.is_flat():
        return Census(name, (), float(wave.u[0]), estimate=False, error=0.0, faintest=0.0)
    background = find_background(wave, given_level)
    faintest = FAINTEST * wave.range
    if background is None:
        values, level, error = soliton_bands(wave, given_level)
    else:
        level = background.level
        faintest = max(faintest, background.unevenness)
        potential = wave.potential(level, wave.support(background.cut, level))
        values, error = eigenvalues(potential, "line", below=-abs(wave.q_per_u) * faintest / 2)
    return Census(
        name=name,
        solitons=tuple(wave.soliton(value, level) for value in values),
        background=level,
        estimate=background is None or background.estimate,
        error=abs(wave.height(error)),
        faintest=faintest,
        bands=background is None,
    )


def _problem_key(settings: Settings) -> str:
    """A text that is the same for cases that hold the same solitons."""
    domain = settings.domain
    parts = [settings.equation, domain.start, domain.end, domain.boundary, settings.boost]
    return json.dumps([repr(parts), settings.time.start, settings.initial.identity()])


def _shared_items(sweeps: list[dict[str, Any]]) -> dict[str, Any]:
    """The keys that have the same value at all these points of a sweep, with that value."""
    shared = {}
    for key, value in sweeps[0].items():
        if all(sweep[key] == value for sweep in sweeps):
            shared[key] = value
    return shared


def _initial_wave(settings: Settings) -> SampledWave:
    """The initial data, raised by the boost."""
    domain = settings.domain
    start, end, boundary = domain.start, domain.end, domain.boundary
    if domain.period is None and isinstance(settings.initial, Exact):
        # The box is only a window on the solution, so look at all of it.
        start, end = _whole_extent(settings.initial.wave, settings)
        boundary = "exact"
    lift = settings.frame.lift
    return SampledWave(
        lambda x: settings.initial_at_rest(x) + lift, start, end, boundary, settings.equation
    )


def _whole_extent(solution: ExactWave, settings: Settings) -> tuple[float, float]:
    """One period of an exact solution, or all its crests with their tails, or else the box."""
    domain, time = settings.domain, settings.time.start
    if solution.period:
        return domain.start, domain.start + solution.period
    crests = solution.crests(time)
    if crests is None:
        return domain.start, domain.end
    margin = domain.length / 2
    while margin <= _WIDEST_MARGIN * domain.length:
        tails = solution.tails(time, 2 * margin)
        if not tails.cut > _NEGLIGIBLE_TAIL * tails.lower:
            break
        margin *= 2
    first_crest, last_crest = crests
    return float(first_crest) - margin, float(last_crest) + margin


def _frame_wave(result: Result, index: int, boundary: str, equation: Equation) -> SampledWave:
    """One frame of a run, interpolated between its nodes."""
    facts = result.facts
    x, u = result.frame(index)
    if facts.period is None:
        start, end = x[0], x[-1]
    else:
        start, end = facts.start, facts.start + facts.period
    profile = interpolant(x, u, facts.period, facts.spline_degree)
    return SampledWave(profile, start, end, boundary, equation)


def _with_crests_and_drifts(
    census: Census, first: SampledWave, last: SampledWave
) -> tuple[Soliton, ...]:
    """The solitons of a run's first frame, with what its last frame shows of each."""
    # In a periodic box it is the periodic spectrum that stays, whatever radiation comes round.
    ends: Ends = "periodic" if first.periodic else "line"
    initial = first.potential(census.background)
    # The last frame takes the first one's scale, since its own is nil if all has left the window.
    final = last.potential(census.background)._replace(range=initial.range)
    before = eigenvalues(initial, ends, below=-math.inf, more=len(census.solitons)).values
    after = eigenvalues(final, ends, below=-math.inf, more=len(census.solitons)).values
    remaining = _still_in_window(before, after) if first.open else dict(enumerate(after.tolist()))

    solitons = list(census.solitons)
    crests = iter(last.crests(census.background, [solitons[rank] for rank in remaining]))
    for rank, eigenvalue in remaining.items():
        soliton = solitons[rank]
        height, x = next(crests, (None, None))
        change = eigenvalue - float(before[rank])
        drift = abs(2 * change / (first.q_per_u * soliton.height))
        solitons[rank] = replace(soliton, crest_height=height, crest_x=x, drift=drift)
    return tuple(solitons)


def _still_in_window(before: Array, after: Array) -> dict[int, float]:
    """The later eigenvalue of each soliton that has not left an open window, by its rank."""
    matched: dict[int, float] = {}
    for eigenvalue in after.tolist():
        drifts = np.abs(eigenvalue / before - 1)
        drifts[list(matched)] = np.inf
        if drifts.min() < _LARGEST_DRIFT:
            matched[int(drifts.argmin())] = eigenvalue
    return dict(sorted(matched.items()))
