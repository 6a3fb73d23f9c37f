"""`boundary: open`, against periodic boxes many times as long as the window."""

import numpy as np
import pytest
from support import rms

import kdvrun

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BORE = "(1 - tanh(x/2))/2"


@pytest.mark.parametrize(
    "grid",
    [pytest.param({"accuracy": 1e-6}, marks=pytest.mark.slow), {"points": 321, "step": 0.01}],
    ids=str,
)
@pytest.mark.parametrize(
    "initial, half, end, values",
    [
        ("-2*sech(x)^2", 30, 10, {-20: 0.3824093, -10: 0.0717528, 0: -0.2100982}),
        (BORE, 60, 50, {-20: 0.6627686, 0: 0.7224598, 20: 0.2584934, 24: 1.8494585}),
    ],
)
def test_independent_values_on_the_whole_line(initial, half, end, values, grid):
    result = kdvrun.solve(
        initial, domain=(-half, half), time=end, boundary="open", frames=2, **grid
    )
    assert result.warnings == () and tuple(result.x[-1, [0, -1]]) == (-half, half)
    np.testing.assert_allclose(result.evaluate(list(values)), list(values.values()), 0, 1e-6)


@pytest.mark.parametrize(
    "initial, equation",
    [
        ("4*exp(-x^2/4)", {}),  # solitons leave to the right
        ("exp(-x^2/4)", {"dispersion": -1, "nonlinearity": -2, "advection": -1}),  # and to the left
        (f"1 + {BORE}", {"damping": "0.2/(1 + t)", "cubic": "-0.02*t", "viscosity": 0.1}),
        ("0", {"forcing": "sech(x)^2*tanh(x)*cos(t)/4"}),
    ],
)
def test_the_estimate_covers_the_ends(initial, equation):
    problem = {"equation": equation, "time": 12, "frames": 5}
    result = kdvrun.solve(initial, domain=(-30, 30), boundary="open", accuracy=1e-4, **problem)
    if BORE in initial:  # a periodic box needs a step back up, far from the window
        initial += " + (1 + tanh((x - 250)/8))/2"
    line = kdvrun.solve(initial, domain=(-1000, 400), points=4096, step=0.02, **problem)
    frames = zip(result.t, result.x, result.u, strict=True)
    assert max(rms(u - line.evaluate(x, t)) for t, x, u in frames) < result.estimated_error < 1e-4


@pytest.mark.slow
def test_a_bores_leading_soliton_tends_to_twice_the_step():
    result = kdvrun.solve(
        BORE, domain=(-40, 200), time=270, boundary="open", points=400, step=0.1, frames=10
    )
    x = np.linspace(0, 200, 20001)
    short = 2 - np.array([result.evaluate(x, t).max() for t in (30, 90, 270)])
    assert short[0] > 2 * short[1] > 4 * short[2] > 0 and short[2] < 0.03
