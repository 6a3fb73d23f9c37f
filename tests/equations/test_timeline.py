"""The jumps and the short events of an equation's terms, which are found before a run."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kdvrun.equations.equation import Equation
from kdvrun.equations.timeline import SHORTEST_EVENT
from kdvrun.expressions.anatomy import separated
from kdvrun.expressions.parser import parse


def timeline_of(forcing):
    return Equation(forcing=forcing).timeline((0.0, 100.0), (-30.0, 30.0))


@pytest.mark.parametrize(
    "forcing, landings",
    [
        ("(20 < t < 20.0000001)*x", [20, 20.0000001]),
        ("heaviside(t - 7) + abs(t - 50)", [7, 50]),
        ("sign(cos(pi*t/40))", [20, 60]),
        ("mod(t, 30) + floor(t/45)", [30, 45, 60, 90]),
        ("min(t, 3)*where(t > 4, 1, sin(x))", [3, 4]),
        ("(x - 2)^2 + (t - 37)^2 < 0.01", [36.9, 37.1]),
        ("sum([1, 2]*([10, 20] < t < [20, 21]))", [10, 20, 21]),
        ("t*x + sin(t)", []),
    ],
)
def test_each_jump_and_corner_is_a_landing(forcing, landings):
    tolerance = 1e-3 if "(x - 2)" in forcing else 1e-12
    assert timeline_of(forcing).landings == pytest.approx(landings, abs=tolerance)


@given(
    middle=st.floats(1, 99),
    duration=st.floats(100 * SHORTEST_EVENT, 1),
    form=st.sampled_from(["exp(-y^2)", "sin(t) + sech(y)/1000", "1/(1 + x^2 + y^2)"]),
)
@pytest.mark.slow
def test_no_step_that_is_allowed_can_pass_over_a_pulse(middle, duration, form):
    """Collocation's nodes are at most 0.21 of a step apart."""
    timeline = timeline_of(form.replace("y", f"((t - {middle!r})/{duration / 2!r})"))
    assert 0.21 * timeline.longest[timeline.ends.searchsorted(middle)] < duration
    assert np.abs(timeline.sample_times(2) - middle).min() < duration


@pytest.mark.parametrize("forcing", ["t*x^2 - 3", "sech(x)*(t > 5)", "1e9 + 1e-9*tanh(t/1e4)"])
def test_steps_are_free_where_nothing_is_quick(forcing):
    assert timeline_of(forcing).longest_even_step == np.inf


@pytest.mark.parametrize(
    "text, count",
    [
        ("-(sin(t) + x)*(x^2 - exp(t))/(2*cosh(x)*t)", 4),
        ("3", 1),
        ("sum([1, 2]*cos([3, 4]*t))*sum(x^[1, 2])", 1),
        ("sin(x - t)", None),
        ("x/(x + t)", None),
    ],
)
def test_a_forcing_is_split_into_factors_in_t_and_in_x_where_it_can_be(text, count):
    program, t, x = parse(text, ("x", "t")), np.array([[0.3], [2.0]]), np.linspace(1, 2, 5)
    products = separated(program)
    assert (products and len(products)) == count
    if products:
        total = sum(of_t({"t": t}) * of_x({"x": x}) for of_t, of_x in products)
        assert total == pytest.approx(program({"t": t, "x": x}))


@pytest.mark.parametrize(
    "text, integral", [("(20 < t < 20.001)", 1e-3), ("exp(-((t - 61)/0.01)^2)", 0.01 * np.pi**0.5)]
)
def test_the_samples_of_a_pulse_stand_for_its_duration(text, integral):
    timeline = timeline_of(text)
    t = timeline.sample_times(65)
    assert timeline.durations(t) @ parse(text, ("t",))({"t": t}) == pytest.approx(
        integral, rel=0.05
    )
