"""A wave train over Dingemans's bar, beside plain NumPy and beside a longer record.

The record is a formula with the measured train's height, period and length. Times are of the
processor. Both contenders march in the same box, once, as coarsely as is good enough.

Where `LABORATORY` names a folder with Mase and Kirby's record, that is timed too.
"""

import json
import os
import tempfile
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.laboratory import BAR, BAR_GAUGES, mase_kirby
from benchmarks.released import COMMIT, race_command
from benchmarks.rows import Row
from benchmarks.timing import best_of, check_error, peak_megabytes, processor_seconds
from kdvrun.config.settings import Settings
from kdvrun.experiment.load import load_experiment
from kdvrun.interpolation import fourier_interpolant
from kdvrun.models.channel.model import ChannelModel
from kdvrun.options import Array
from kdvrun.schemes.spectral.controlled.box import Box
from kdvrun.schemes.spectral.controlled.run import ControlledRun, Tolerances
from kdvrun.solver.accuracy.control.case import SpectrumObserver
from kdvrun.solver.accuracy.control.pair import course_by_timeline
from kdvrun.solver.accuracy.control.schedule import Schedule
from kdvrun.solver.integrate import pose
from kdvrun.solver.plan import Moments

GRAVITY = 9.81
HEIGHT, PERIOD, SPAN = 0.02, 2.857, 60.0  # the train's amplitude in m, its period and length in s
ALLOWED = 1e-3 * 2 * HEIGHT  # the RMS error: a thousandth of the range
_NEWTON_STEPS = 3  # for the wavenumber, from Eckart's approximation
REPEATS = 7
DISTANCES = [x - BAR_GAUGES[0] for x in BAR_GAUGES[1:]]


def case(span: float = SPAN) -> Settings:
    """The settings for a train that lasts so many seconds, and starts and ends gently."""
    ramps = f"(tanh(t/2 - 3) - tanh((t - {span})/2 + 3))/2"
    train = f"{HEIGHT}*sin(2*pi*t/{PERIOD})*{ramps}"
    config = {
        "channel": {"depth": BAR},
        "record": {"expression": train, "end": span, "at": BAR_GAUGES[0]},
        "gauges": BAR_GAUGES[1:],
        "accuracy": ALLOWED,
    }
    return load_experiment(config).cases[0].settings


def march_once(
    settings: Settings, tolerances: Tolerances, distances: Sequence[float]
) -> list[Array]:
    """The record at each distance, less its travel time, by one run that is under control."""
    box = Box(pose(settings))
    run = ControlledRun(box, tolerances, dealias=False, keeps_steps=False)
    run.start(run.modes_for_data())
    spectra: list[Array] = []
    keeper = SpectrumObserver(Moments(np.array(distances)), lambda s, found: spectra.extend(found))
    shown = -1.0
    while run.time < box.span:
        schedule = Schedule([keeper], box, shown, box.span, step_ends=np.zeros(0))
        for batch in run.advance(course_by_timeline(box), schedule.take, most_steps=1000):
            schedule.deliver(batch)
        shown = run.time
    run.close()
    return [np.fft.irfft(modes, 2 * len(modes), norm="forward") for modes in spectra]


class _Coefficients(NamedTuple):
    """The model's terms at one place, for each frequency."""

    wavenumber: Array
    """k − ω/c, which is the wavenumber in the frame of the longest waves."""
    root_speed: Array
    """√V, where V is the group velocity."""
    nonlinear: Array
    """The factor on the transform of η²."""


def _coefficients(omega: Array, depth: float) -> _Coefficients:
    long_wave_speed = np.sqrt(GRAVITY * depth)
    target = omega**2 * depth / GRAVITY  # of kh tanh(kh)
    kh = target / np.sqrt(np.tanh(target))
    for _ in range(_NEWTON_STEPS):
        tanh = np.tanh(kh)
        derivative = tanh + kh * (1 - tanh**2)
        kh = kh - (kh * tanh - target) / derivative
    root_speed = np.sqrt(GRAVITY * derivative / (2 * omega))
    return _Coefficients(
        wavenumber=kh / depth - omega / long_wave_speed,
        root_speed=root_speed,
        nonlinear=root_speed * 3j * omega / (4 * depth * long_wave_speed),
    )


def plain(settings: Settings, points: int, steps: int) -> list[Array]:
    """The record at each gauge in plain NumPy, as a user would write it.

    The method is Runge-Kutta of order 4 on ζ = √V η̂, with an integrating factor.
    """
    domain = settings.domain
    corners, depths = np.transpose(BAR)
    omega = 2 * np.pi / domain.length * np.arange(points // 2 + 1).clip(1e-9)  # V is 0/0 at ω = 0

    def coefficients_at(s: float) -> _Coefficients:
        return _coefficients(omega, np.interp(BAR_GAUGES[0] + s, corners, depths))

    def rate(zeta: Array, at: _Coefficients) -> Array:
        return at.nonlinear * np.fft.rfft(np.fft.irfft(zeta / at.root_speed, points) ** 2)

    start = coefficients_at(0.0)
    times = domain.start + domain.length / points * np.arange(points)
    zeta = start.root_speed * np.fft.rfft(settings.initial_at_rest(times))
    records = []
    stops = sorted([0.0, *DISTANCES, *(corners - BAR_GAUGES[0])])  # no step crosses a corner
    for here, there in pairwise(stops):
        count = int(np.ceil((there - here) / DISTANCES[-1] * steps))
        ds = (there - here) / count
        for s in here + ds * np.arange(count):
            middle, end = coefficients_at(s + ds / 2), coefficients_at(s + ds)
            # The phase over each half of the step, from the parabola through three wavenumbers.
            k0, k1, k2 = start.wavenumber, middle.wavenumber, end.wavenumber
            first_half = np.exp(-1j * ds / 24 * (5 * k0 + 8 * k1 - k2))
            second_half = np.exp(-1j * ds / 24 * (5 * k2 + 8 * k1 - k0))
            a = first_half * rate(zeta, start)
            zeta = first_half * zeta
            b = rate(zeta + ds / 2 * a, middle)
            c = rate(zeta + ds / 2 * b, middle)
            d = rate(second_half * (zeta + ds * c), end)
            zeta = second_half * (zeta + ds / 6 * (a + 2 * (b + c))) + ds / 6 * d
            start = end
        if there in DISTANCES:
            records.append(np.fft.irfft(zeta / start.root_speed, points))
    return records


def error(found: list[Array], truth: list[Array]) -> float:
    """The largest RMS error of a gauge."""
    places = np.arange(len(truth[0])) / len(truth[0])
    errors = []
    for u, true in zip(found, truth, strict=True):
        difference = fourier_interpolant(u, 0.0, 1.0)(places) - true
        errors.append(float(np.sqrt(np.mean(difference**2))))
    return max(errors)


def _beside_numpy() -> Row:
    settings = case()
    truth = plain(settings, 1024, 1500)
    works = {
        "ours": partial(march_once, settings, Tolerances(time=1e-3, space=3e-5), DISTANCES),
        "NumPy": partial(plain, settings, 400, 120),
    }
    for name, work in works.items():
        check_error(name, error(work(), truth), ALLOWED)
    timers = {name: partial(processor_seconds, work) for name, work in works.items()}
    best = best_of(REPEATS, timers)
    title = "Dingemans's bar, to 1e-3 of the range"
    return Row(title, "NumPy RK4", 1e3 * best["ours"], 1e3 * best["NumPy"], "ms", 6)


def _longer_record() -> list[Row]:
    """The cost of the whole request, with its search for a grid and its output."""
    long = ChannelModel(case(10 * SPAN)).solve_in_memory
    short = ChannelModel(case(SPAN)).solve_in_memory
    timers = {"long": partial(processor_seconds, long), "short": partial(processor_seconds, short)}
    best = best_of(2, timers)
    work, beside = "a record ten times as long", "the short record"
    return [
        Row(work, beside, best["long"], best["short"], "s", 1 / 15),
        Row(work, beside, peak_megabytes(long), peak_megabytes(short), "MB", 1 / 10),
    ]


def _random_sea(folder: Path) -> Row:
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "sea.yaml")
        config.write_text(json.dumps(mase_kirby(folder, Path(scratch))), encoding="utf-8")
        ours, theirs = race_command(["run", str(config)], turns=3)
    return Row("Mase and Kirby's 750 s record, whole process", COMMIT, ours, theirs, "s", 5)


def measure() -> list[Row]:
    rows = [_beside_numpy(), *_longer_record()]
    if folder := os.environ.get("LABORATORY"):
        rows.append(_random_sea(Path(folder)))
    return rows
