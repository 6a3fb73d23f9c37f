"""Frames and gauges are what was asked for, and as accurate as the end of the run."""

import numpy as np
import pytest
from support import CNOIDAL, on_grid

import kdvrun
from kdvrun.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WAVE = kdvrun.exact_solution("cnoidal", a=3.332, v=0.784)


class Leapfrog(kdvrun.Scheme):
    """It takes the step to be constant, and so would leap too far in a shorter one."""

    name = "naive"

    def step(self, problem, state, t, dt):
        u, k = state["u"], 2j * np.pi * np.fft.rfftfreq(problem.points, problem.spacing)
        rate = np.fft.irfft(-k * np.fft.rfft(u * u / 2) - k**3 * np.fft.rfft(u), len(u))
        new = state["old"] + 2 * dt * rate if "old" in state else u + dt * rate
        state.update(u=new, old=u)


def errors(result):
    return np.abs(result.u - WAVE(result.t[:, None], result.x)).max(axis=1)


@pytest.mark.parametrize("name", [*SCHEMES, "naive"])
def test_frames_and_gauges_fall_between_steps_at_no_cost_in_accuracy(name):
    kdvrun.register_scheme(Leapfrog)
    config = on_grid(
        CNOIDAL, *((15, 0.2 / 97) if name == "naive" else (48, 0.2 / 23)), schemes=[name]
    )
    config |= {"output": {"frames": 41, "gauges": [0, 2.5]}}
    result = kdvrun.run(config).records[0].load()
    np.testing.assert_allclose(result.t, np.linspace(0, 0.2, 41), rtol=0, atol=1e-16)
    at_steps = kdvrun.run(config | {"output": {"frames": result.steps + 1}}).records[0].load()
    assert np.array_equal(at_steps.frame(), result.frame())
    allowed = 2 * errors(at_steps).max()
    assert errors(result).max() < allowed < 0.05
    np.testing.assert_allclose(result.gauge_t, np.linspace(0, 0.2, 1001), rtol=0, atol=1e-16)
    assert np.abs(result.gauge_u - WAVE(result.gauge_t, result.gauge_x[:, None])).max() < allowed


@pytest.mark.parametrize(
    "scheme", ["spectral", {"name": "spectral", "anchor": "mean"}, "geometric"]
)
@pytest.mark.parametrize("points", [4, 5, 100])
def test_the_cases_of_a_sweep_stack(scheme, points):
    config = on_grid(CNOIDAL, 48, 0.003, schemes=[scheme], sweep={"domain.points": [48, 65]})
    records = kdvrun.run(config | {"output": {"every": 0.05, "points": points}}, workers=1).records
    results = [record.load() for record in records]
    assert np.stack([result.u for result in results]).shape == (2, 5, points)
    for record, result in zip(records, results, strict=True):
        np.testing.assert_allclose(result.x[-1], WAVE.period * np.arange(points) / points)
        assert errors(result).max() < 1e-5
        assert ("too few to show the wave" in str(record.warnings)) == (points < 10)


def test_gauges_follow_quick_waves_whatever_the_frames():
    """A small cos 5x passes at the frequency 125, and so 600 times."""
    result = kdvrun.solve("1e-9*cos(5*x)", domain=(0, 2 * np.pi), time=30, frames=2, gauges=[1])
    assert 8 * 600 < len(result.gauge_t) < 1e5
    expected = 1e-9 * np.cos(5 + 125 * result.gauge_t)
    np.testing.assert_allclose(result.gauge_u[0], expected, rtol=0, atol=1e-15)


def test_an_every_that_does_not_divide_the_run_says_so():
    [record] = kdvrun.run(on_grid(CNOIDAL, 32, 0.01, output={"every": 0.09})).records
    assert record.load().t.tolist() == [0, 0.09, 0.18, 0.2]
    assert "the last frame is 0.02 after" in record.warnings[0]


@pytest.mark.parametrize(
    "output, words",
    [
        ({"times": {"start": 0, "end": 0.2, "step": 0.1}}, "write `every: STEP`"),
        ({"every": 0.1, "frames": 3}, "`frames` or `every`, not both"),
        ({"every": 1e-9}, "more than 1000000 frames"),
        ({"gauges": [1, 50]}, "gauges has 50.0, outside the domain"),
    ],
)
def test_bad_output_is_refused(output, words):
    with pytest.raises(kdvrun.InputError, match=words):
        kdvrun.run(CNOIDAL | {"output": output})
