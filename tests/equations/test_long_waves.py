"""Equations whose longest waves are special: those with slow tails, and those with rotation."""

import math

import numpy as np
import pytest
from support import rms

import kdvrun
from kdvrun.equations.equation import Equation
from kdvrun.equations.scales import Scales
from kdvrun.equations.slow_tails import tail_power

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COLLOCATION = {"name": "spectral", "time_order": 14}
PULSE, FRONT = "exp(-x^2/4)/5", "(1 + tanh(x/2))/10"


@pytest.mark.parametrize(
    "equation, of_a_pulse",
    [
        ({}, math.inf),
        ({"advection": 1e3, "dispersion": 1e-9, "damping": 1}, math.inf),
        ({"viscosity": 1, "mixed_dispersion": 1}, math.inf),
        ({"phase_speed": "sqrt(tanh(k)/k)"}, math.inf),
        ({"phase_speed": "3 - k"}, 3),
        ({"phase_speed": "-k", "damping": "1 + sqrt(k)*t"}, 1.5),
    ],
    ids=str,
)
def test_the_power_of_a_tail_follows_from_the_linear_part(equation, of_a_pulse):
    x = np.linspace(-20, 20, 101)
    pulse, front = (Scales(Equation(**equation), x, u, 0, 1) for u in (np.exp(-x * x), np.tanh(x)))
    assert tail_power(pulse) == pytest.approx(of_a_pulse)
    assert tail_power(front) == pytest.approx(of_a_pulse - 1)


@pytest.mark.parametrize("scheme", ["spectral", {"name": "spectral", "time_order": 4}], ids=str)
@pytest.mark.parametrize(
    "initial, equation, power",
    [
        (PULSE, {"phase_speed": "-k"}, 3),
        (FRONT, {"phase_speed": "-k"}, 2),
        (PULSE, {"damping": "sqrt(k)/10"}, 1.5),
        (FRONT, {"damping": "k/10"}, 1),
    ],
    ids=str,
)
def test_the_estimate_covers_a_tail_that_falls_like_a_power(initial, equation, power, scheme):
    """The whole line is extrapolated from two periodic boxes, in which a front is undone."""
    problem = {"time": 1, "equation": equation, "frames": 2}
    opened = kdvrun.solve(
        initial, **problem, domain=(-20, 20), boundary="open", accuracy=2e-5, scheme=scheme
    )

    def in_a_box(length):
        data = f"{initial}*(1 - tanh(x/4 - {length / 8}))/2"
        grid = {"domain": (-length / 4, 3 * length / 4), "points": 4 * length, "step": 0.1}
        return kdvrun.solve(data, **problem, **grid, scheme=COLLOCATION).evaluate(opened.x[-1])

    short, long = in_a_box(1000), in_a_box(2000)
    line = long + (long - short) / (2**power - 1)
    assert rms(opened.u[-1] - line) < opened.estimated_error < 2e-5


def test_a_given_step_need_not_follow_waves_that_are_infinitely_fast():
    """In this box the longest wave has the speed 400, and the pulse about 1."""
    equation = {"dispersion": 1, "phase_speed": "0.1/k^2"}
    problem = {"domain": (-200, 200), "time": 1, "equation": equation, "points": 2048, "frames": 2}
    coarse, fine = (
        kdvrun.solve("x*exp(-x^2/4)", **problem, step=step).u[-1] for step in (2e-2, 1e-3)
    )
    assert rms(coarse - fine) < 1e-7
