"""The march on the chosen grid, with what it passes turned back into x and t."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.config.channel.settings import ChannelSettings, Flume
from kdvrun.data import limits
from kdvrun.interpolation import fourier_interpolant
from kdvrun.options import Array
from kdvrun.schemes.base import Frames
from kdvrun.solver.accuracy.search import Choice
from kdvrun.solver.channel.search import BREAKING, HIGH, choose_march, where, would_break
from kdvrun.solver.control import Control
from kdvrun.solver.integrate import Run, integrate
from kdvrun.solver.journal import Journal, Rows
from kdvrun.solver.loop import Observer
from kdvrun.solver.plan import Moments

_FEWEST_SAMPLES, _PER_NODE = 1000, 4
_LOOKS = 33
_SHORT = 0.1  # the share of the energy at kh > 1 that `kdv` bears
_SEARCH_SHARE = 0.7  # of the work


def solve_channel(
    settings: ChannelSettings, folder: Path | None, control: Control
) -> tuple[Run, Choice, dict[str, Any], dict[str, Array]]:
    """The last run, the search before it, the facts that a march has of its own, and the arrays."""

    def part(start: float, share: float) -> Control:
        return replace(control, report=lambda done: control.report(start + share * done))

    choice = choose_march(settings, folder, part(0, _SEARCH_SHARE))
    case, flume, channel = choice.run.settings, settings.flume, settings.flume.channel
    assert isinstance(case, ChannelSettings)
    journal, t, x = Journal(folder and folder / "march"), flume.frame_times(), flume.frame_places()
    nodes, gauges = (_snapped(flume, s) for s in (channel.distance(x), flume.distances))
    between = np.linspace(0, channel.length, _LOOKS) if len(x) < _LOOKS else nodes
    looks = np.unique([*nodes, *gauges, *_snapped(flume, between), *channel.corners[:_LOOKS]])
    gauge_t, places = _gauge_times(case), np.unique(gauges)
    observers = [
        Observer(Moments(looks), _keeper(case, looks, t, journal.frames)),
        Observer(Moments(places), _keeper(case, places, gauge_t, journal.gauges)),
    ]
    run = integrate(case, journal, part(_SEARCH_SHARE, 1 - _SEARCH_SHARE), (), False, observers)
    seen = _table(journal.frames, len(looks), len(t))
    u = seen[np.searchsorted(looks, nodes), 2:].T
    weights = np.r_[0.5, np.ones(len(x) - 2), 0.5] * (x[1] - x[0])
    arrays = {
        "t": t,
        "x": np.broadcast_to(x, u.shape),
        "u": u,
        "momentum": u @ weights,
        "l2": (u * u) @ weights,
        "energy": channel.gravity * (u * u) @ weights,
        "gauge_x": np.array([gauge.x for gauge in flume.gauges]),
        "gauge_t": gauge_t,
        "gauge_u": _table(journal.gauges, len(places), len(gauge_t))[
            np.searchsorted(places, gauges), 2:
        ],
    }
    doubts = _beyond_the_model(settings, looks, *seen[:, :2].T)
    breaks = looks[seen[:, 0] > BREAKING * channel.depth(looks)]
    if failed := not run.ok or (breaks.size and not choice.usable):
        choice = replace(choice, shortfall="")  # which is not the cause
    facts = {
        "status": "broken" if failed else run.position.status,
        "message": would_break(settings, min([*breaks, run.reached])) if failed else "",
        "warnings": (*journal.warnings, *choice.notes, *doubts),
        "time": float(t[-1]),
        "start": float(x[0]),
        "period": None,
        "spline_degree": 5,
    }
    return run, choice, facts, arrays


def _snapped(flume: Flume, s: Array) -> Array:
    """Distances that miss a corner or an end by rounding alone are put on it."""
    stops = np.r_[0, flume.channel.corners, flume.channel.length]
    nearest = stops[np.rint(np.interp(s, stops, np.arange(len(stops)))).astype(int)]
    return np.where(np.abs(s - nearest) < 1e-11 * stops[-1], nearest, s)


def _gauge_times(case: ChannelSettings) -> Array:
    """A round spacing, a few times finer than the solver's."""
    time, domain = case.flume.time, case.domain
    assert domain.points is not None
    most = min(limits.POINTS, limits.CHANNEL_VALUES // len(case.flume.gauges))
    wanted = min(domain.length / domain.points / _PER_NODE, time.length / _FEWEST_SAMPLES)
    wanted = max(wanted, 2.5 * time.length / most)
    decade = 10.0 ** math.floor(math.log10(wanted))
    gap = max(factor for factor in (1, 2, 5) if factor * decade <= wanted * (1 + 1e-9)) * decade
    return time.start + np.arange(math.ceil(time.length / gap) + 1) / float(f"{1 / gap:.6g}")


def _keeper(
    case: ChannelSettings, places: Array, t: Array, rows: Rows
) -> Callable[[Array, Frames], None]:
    """A row for each place: the crest, the share of the energy at kh > 1, and η at the times t."""
    channel, domain = case.flume.channel, case.domain
    travel, since = channel.travel_time(places), t - case.flume.signal.start

    def keep(distances: Array, frames: Frames) -> None:
        for s, x, u in zip(distances, frames.x, frames.u, strict=True):
            retarded, surface = since - travel[np.searchsorted(places, s)], np.zeros(len(t))
            inside = (retarded >= domain.start) & (retarded <= domain.end)
            surface[inside] = fourier_interpolant(u, x[0], domain.length)(retarded[inside])
            power = np.abs(np.fft.rfft(u)) ** 2
            cutoff = math.sqrt(channel.gravity / channel.depth(s) * math.tanh(1))
            short = power[math.ceil(cutoff * domain.length / math.tau) :].sum() / power.sum()
            rows.append(np.r_[max(u.max(), surface.max()), short, surface][None])

    return keep


def _table(rows: Rows, places: int, times: int) -> Array:
    """With NaN for the places that a failed march did not reach."""
    table, done = np.full((places, 2 + times), np.nan), 0
    for block in rows.blocks():
        table[done : (done := done + len(block))] = block
    return table


def _beyond_the_model(
    settings: ChannelSettings, s: Array, crests: Array, short: Array
) -> list[str]:
    channel, found = settings.flume.channel, []
    heights = np.nan_to_num(crests / channel.depth(s))
    if (over := heights > HIGH).any():
        hint = ". If the record is in centimetres, give `scale: 0.01`"
        found.append(
            f"the crest is above a quarter of the depth from {where(settings, s[over][0])}, and "
            f"{heights.max():.2f} of it at {where(settings, s[heights.argmax()])}; the model is "
            "for low waves, so from there on its crests may be too high and too early"
            + hint
            * bool(over[0] and settings.initial.sample_count())
        )
    if channel.model == "kdv" and (over := (short := np.nan_to_num(short)) > _SHORT).any():
        found.append(
            f"over a tenth of the energy is at kh above 1 from {where(settings, s[over][0])}, and "
            f"{short.max():.0%} at {where(settings, s[short.argmax()])}; `kdv` gives such short "
            "waves the wrong speed, so use `model: whitham`"
        )
    return found


def shortfall_message(settings: ChannelSettings, choice: Choice) -> str:
    kind = "accuracy" if settings.accuracy else "default accuracy"
    best = "" if choice.estimate is None else f"; the best reached is about {choice.estimate:.1e}"
    noise, why = settings.initial.noise(), choice.shortfall
    if "rough" in why or choice.target < noise:
        why = "the record is too rough" + f", with flaws of about {noise:.1g}" * bool(noise)
    return f"the {kind} {choice.target:g} was not met: {why}{best}; give a larger `accuracy`"
