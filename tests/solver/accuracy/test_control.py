"""`accuracy` with `spectral`, whose runs choose their own steps and points: at every frame."""

import math

import numpy as np
import pytest
from scipy import integrate, special
from support import rms

import kdvrun
from kdvrun.errors import InputError, RunError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LADDER = {"name": "spectral", "time_order": 5}
COLLOCATION = {"name": "spectral", "time_order": 14}
BUMP = "sech(x/2)^2"  # whose integral is 4
ZK = {"initial": "cos(pi*x)", "domain": (0, 2), "equation": {"dispersion": 0.022**2}}


def worst_frame(result, truth):
    """The largest RMS error of any frame, against a function of t and x."""
    return max(rms(u - truth(t, x)) for t, x, u in zip(result.t, result.x, result.u, strict=True))


def on_even_grid(points, step, margin=1, **problem):
    """A run that has no control, as a function of t and x."""
    scheme = COLLOCATION | {"margin": margin}
    run = kdvrun.solve(**problem, points=points, step=step, scheme=scheme)
    return lambda t, x: run.evaluate(x, t)


@pytest.mark.parametrize(
    "initial, equation, mass",
    [
        ("0", {"forcing": f"2*(20<t<20.25)*{BUMP}"}, 2),
        ("0", {"forcing": f"500*(20<t<20.001)*{BUMP}"}, 2),
        ("0", {"forcing": f"5*exp(-((t-37)/0.1)^2)*{BUMP}"}, 2 * math.sqrt(math.pi)),
        ("0", {"forcing": f"25*exp(-((t-61.37)/0.02)^2)*{BUMP}"}, 2 * math.sqrt(math.pi)),
        ("0", {"forcing": "100*exp(-x^2/4 - ((t-73.1)/0.001)^2)"}, 0.2 * math.pi),
        ("0", {"forcing": f"sum([1, 3]*([50, 50.1]<t<[50.1, 50.2]))*{BUMP}"}, 1.6),
        ("0", {"forcing": f"max(0, 1 - 20*abs(t - 12.3))*{BUMP}"}, 0.2),
        (f"3*{BUMP}", {"damping": "10*(37.21<t<37.26)"}, 12 * math.exp(-0.5)),
        (f"{BUMP}/2", {"damping": "-20*(37.21<t<37.26)"}, 2 * math.e),
    ],
)
def test_no_short_event_is_skipped(initial, equation, mass):
    result = kdvrun.solve(initial, domain=(-30, 30), time=100, equation=equation, accuracy=1e-3)
    assert result.momentum[-1] == pytest.approx(mass, rel=1e-4)


@pytest.mark.parametrize(
    "equation, mass",
    [
        ({"forcing": f"2*(2<t<2.02)*{BUMP}"}, 0.16),
        ({"forcing": f"5*exp(-((t-3.7)/0.01)^2)*{BUMP}"}, 0.2 * math.sqrt(math.pi)),
    ],
)
@pytest.mark.parametrize("choice", [{"scheme": LADDER, "accuracy": 1e-5}, {"points": 128}])
def test_the_ladder_skips_no_event_either(equation, mass, choice):
    result = kdvrun.solve("0", domain=(-30, 30), time=10, equation=equation, **choice)
    assert result.momentum[-1] == pytest.approx(mass, rel=1e-4)


def test_the_default_accuracy_follows_the_wave_that_a_pulse_builds_and_not_its_strength():
    equation = {"forcing": "1000*(0.5<t<0.5001)*sech(x)^2"}
    result = kdvrun.solve("0", domain=(-20, 20), time=1, equation=equation)
    assert result.accuracy == pytest.approx(1e-6 * 0.1, rel=0.01)


def test_a_given_step_is_not_said_to_diverge_under_a_short_pulse():
    equation = {"forcing": f"5*exp(-((t-3.7)/0.01)^2)*{BUMP}"}
    result = kdvrun.solve("0", domain=(-30, 30), time=10, equation=equation, points=96, step=2e-3)
    assert result.momentum[-1] == pytest.approx(0.2 * math.sqrt(math.pi))


@pytest.mark.parametrize("scheme", ["spectral", LADDER])
def test_an_error_in_mid_run_is_seen(scheme):
    """The wave grows e² times by t = 2, and has died away by the end."""
    problem = {"domain": (-20, 20), "time": 20, "equation": {"damping": "t - 2"}}
    problem["initial"] = "exp(-x^2/4)"
    result = kdvrun.solve(**problem, accuracy=1e-6, scheme=scheme)
    assert worst_frame(result, on_even_grid(384, 0.02, **problem)) < result.estimated_error < 1e-6


def test_a_dispersion_may_pass_through_zero():
    """With a = b the soliton solves the equation in the time ∫b dt, which comes back to 0."""
    turning = "2*cos(pi*t/30)"
    result = kdvrun.solve(
        "6*sech(x/sqrt(2))^2",
        domain=(-20, 20),
        time=30,
        equation={"nonlinearity": turning, "dispersion": turning},
    )

    def soliton(t, x):
        crest = 2 * 60 / np.pi * np.sin(np.pi * t / 30)
        return 6 / np.cosh(((x - crest + 20) % 40 - 20) / np.sqrt(2)) ** 2

    assert worst_frame(result, soliton) < result.estimated_error < result.accuracy == 6e-6
    assert result.points < 300


@pytest.mark.parametrize(
    "problem, exact",
    [
        (  # a forcing in step with a short wave, which the data do not suggest
            {"initial": "0", "equation": {"forcing": "1e-3*cos(24*x + 24^3*t/1000)"}},
            lambda t, x: 1e-3 * t * np.cos(24 * x + 24**3 * t / 1000),
        ),
        (  # a ripple far below the accuracy, which grows to far above it
            {"initial": "1e-9*cos(30*x)", "equation": {"damping": -1}},
            lambda t, x: 1e-9 * np.exp(t) * np.cos(30 * x + 30**3 * t / 1000),
        ),
    ],
)
def test_waves_beyond_the_first_grid_are_found(problem, exact):
    linear = problem["equation"] | {"nonlinearity": 0, "dispersion": 1e-3}
    problem = problem | {"equation": linear, "domain": (0, 2 * np.pi), "time": 12}
    result = kdvrun.solve(**problem, accuracy=1e-6)
    assert worst_frame(result, exact) < 1e-6


@pytest.mark.parametrize(
    "level, equation",
    [
        (0.3, {"damping": 0.01}),  # which leaves the mean, and so its Doppler shift, in G
        (0, {"nonlinearity": 0, "cubic": 1}),
        (0, {}),
    ],
)
def test_a_ripple_too_quick_for_the_steps_keeps_its_phase(level, equation):
    """Two runs with long steps would both let it run on as if it were alone."""
    problem = {"initial": f"{level} + 0.3*cos(x) + 0.003*cos(27*x)", "domain": (0, 2 * np.pi)}
    problem |= {"time": 5, "equation": equation | {"dispersion": 0.16}}
    result = kdvrun.solve(**problem, accuracy=1e-3)
    assert worst_frame(result, on_even_grid(96, 2e-3, **problem)) < result.estimated_error < 1e-3


def test_a_soliton_is_followed_in_its_own_frame():
    """It goes five times round, which takes several hundred steps in the frame of the box."""
    soliton = {"solution": "soliton", "v": 1}
    result = kdvrun.solve(soliton, domain=(-30, 30), time=300, accuracy=1e-7)
    error = worst_frame(result, lambda t, x: 3 / np.cosh(((x - t + 30) % 60 - 30) / 2) ** 2)
    assert error < result.estimated_error < 1e-7 and result.steps < 200


def test_points_are_taken_away_again_but_frames_keep_the_most():
    """Viscosity soon smooths the narrow pulse."""
    problem = {"initial": "exp(-(20*x)^2)", "domain": (-5, 5), "equation": {"viscosity": 5}}
    brief, long = (kdvrun.solve(**problem, time=end, accuracy=1e-7) for end in (1e-3, 100))
    assert long.u.shape == (101, long.points) and long.points >= brief.points > 400
    assert long.step * long.steps < 1 and long.search_cost < 3
    np.testing.assert_array_equal(long.u[0], np.exp(-((20 * long.x[0]) ** 2)))
    assert long.u[-1] == pytest.approx(math.sqrt(math.pi) / 200, abs=1e-7)


@pytest.mark.parametrize(
    "problem",
    [
        ZK | {"time": 1},
        {"initial": "2*exp(-x^2)", "domain": (-15, 15), "time": 1, "boundary": "open"},
        ZK | {"time": 1, "equation": {"dispersion": "(1 + (t > 0.4))/2000"}, "gauges": [1]},
    ],
)
def test_frames_never_change_the_answer(problem):
    outputs = [{"frames": 2}, {"frames": 3001}, {"times": [0.123, 0.4]}, {"every": 0.3}]
    first, *others = (kdvrun.solve(**problem, accuracy=1e-5, **output) for output in outputs)
    for other in others:
        np.testing.assert_array_equal(other.u[-1], first.u[-1])
        assert (other.steps, other.estimated_error) == (first.steps, first.estimated_error)


@pytest.mark.parametrize("options", [{"anchor": "mean"}, {"dealias": False}])
def test_the_options_of_the_scheme_hold(options):
    cnoidal = {"solution": "cnoidal", "a": 3.332, "v": 0.784}
    scheme = {"name": "spectral", **options}
    result = kdvrun.solve(cnoidal, domain=(0, "period"), time=5, accuracy=1e-9, scheme=scheme)
    assert worst_frame(result, kdvrun.exact_solution("cnoidal", a=3.332, v=0.784)) < 1e-9
    travelled = result.u[0].mean() * result.t if "anchor" in options else 0 * result.t
    assert result.x[:, 0] == pytest.approx(travelled)


@pytest.mark.slow
def test_open_ends_move_with_a_current():
    """A tsunami over a shelf, which reaches neither end."""
    equation = {"advection": 22.1, "nonlinearity": 0.664, "dispersion": 9227}
    problem = {"domain": (-4e4, 3e5), "time": 9000, "equation": equation, "accuracy": 1e-4}
    periodic, opened = (
        kdvrun.solve("2*exp(-(x/5e3)^2)", **problem, boundary=ends) for ends in ("periodic", "open")
    )
    assert worst_frame(opened, lambda t, x: periodic.evaluate(x, t)) < 1e-4
    assert opened.steps < 1.5 * periodic.steps and opened.points < 1.5 * periodic.points


@pytest.mark.slow
def test_the_sharp_step_of_the_linear_equation_is_airys_integral():
    equation = {"nonlinearity": 0}
    problem = {"domain": (-60, 100), "time": 15, "boundary": "open", "equation": equation}
    result = kdvrun.solve("where(x<0,1,0)", **problem, frames=16)

    def exact(t, x):
        if t == 0:
            return np.where(x < 0, 1.0, 0.0)
        y = np.linspace(-65, 110, 40_001) / (3 * t) ** (1 / 3)
        beyond = integrate.cumulative_trapezoid(special.airy(y[::-1])[0], -y[::-1], initial=0)
        return np.interp(x / (3 * t) ** (1 / 3), y, beyond[::-1])

    assert worst_frame(result, exact) < result.estimated_error < result.accuracy == 0.03


@pytest.mark.slow
def test_the_sharp_step_makes_its_bore_by_default():
    """Its leading soliton tends to twice the step's height, at the speed 4."""
    problem = {"time": 15, "equation": {"nonlinearity": 6}}
    result = kdvrun.solve("where(x<0,1,0)", domain=(-60, 100), boundary="open", **problem)
    x, u = result.frame()

    def plateau(x):
        """A long one, which ends in the same step less its wavenumbers above 10."""
        return (1 + np.tanh((x + 700) / 3)) / 2 * (0.5 - special.sici(10 * x)[0] / np.pi)

    wide = kdvrun.solve(plateau, domain=(-800, 800), points=6000, step=0.005, **problem)
    errors = [rms(result.u[frame] - wide.evaluate(x, frame=frame)) for frame in range(1, 101)]
    assert max(errors) < result.estimated_error < 0.03
    assert u.max() == pytest.approx(2, abs=0.1) and 54 < x[u.argmax()] < 60
    assert result.momentum[-1] - result.momentum[0] == pytest.approx(3 * 15, abs=0.3)
    edge = np.linspace(x[0], x[10], 300)
    for frame in range(101):
        near, between = result.u[frame, :12], result.evaluate(edge, frame=frame)
        assert np.abs(between - near.mean()).max() <= np.ptp(near) + 1e-12


@pytest.mark.slow
def test_ripples_that_have_left_come_back_if_the_dispersion_turns():
    turning = "cos(pi*t/8)"
    equation = {"nonlinearity": turning, "dispersion": turning}
    problem = {"domain": (-15, 15), "time": 8, "boundary": "open", "equation": equation}
    result = kdvrun.solve("exp(-x^2)", **problem, accuracy=1e-3)
    assert rms(result.u[-1] - result.u[0]) < result.estimated_error < 1e-3


def test_a_burst_does_not_carry_off_the_frame_of_the_steps():
    equation = {"dispersion": 0.0074, "damping": "279*exp(-((t - 35.7)/0.0016)^2)"}
    initial = "0.04*cos(2*x) + 0.02*cos(4*x + 1.8) + 1.3e-4*cos(23*x)"
    result = kdvrun.solve(initial, domain=(0, 2 * np.pi), time=71, equation=equation, accuracy=1e-5)
    assert result.steps < 1000


class TestGauges:
    def test_they_take_the_samples_that_their_records_need(self):
        """The forcing holds very short waves, but viscosity keeps them from ringing."""
        equation = {"viscosity": 0.3, "forcing": "5*exp(-((t-2)/0.3)^2)*exp(-(x/0.1)^2)"}
        problem = {"initial": f"3*{BUMP}", "domain": (-20, 20), "time": 10, "equation": equation}
        result = kdvrun.solve(**problem, gauges=[0, 5], accuracy=1e-5)
        fine = kdvrun.solve(**problem, points=1024, step=0.02, scheme=COLLOCATION, frames=1001)
        assert len(result.gauge_t) == 1001
        for place, record in zip((0, 5), result.gauge_u, strict=True):
            assert rms(record - fine.u[:, 512 + place * 128 // 5]) < result.estimated_error

    def test_a_quick_ripple_gets_more(self):
        equation = {"nonlinearity": 0, "dispersion": 1}
        problem = {"domain": (0, 2 * np.pi), "time": 2, "equation": equation, "accuracy": 1e-8}
        result = kdvrun.solve("cos(x) + 0.01*cos(17*x)", **problem, gauges=[1])
        t, periods = result.gauge_t, 17**3 * 2 / (2 * np.pi)
        assert 6 * periods < len(t) < 40 * periods
        assert rms(result.gauge_u[0] - np.cos(1 + t) - 0.01 * np.cos(17 + 17**3 * t)) < 1e-8

    def test_a_jump_in_a_term_asks_for_none(self):
        equation = {"damping": "500*(5<t<5.001)"}
        result = kdvrun.solve(f"3*{BUMP}", domain=(-30, 30), time=6, equation=equation, gauges=[5])
        assert len(result.gauge_t) == 1001


class TestEndings:
    @pytest.mark.slow
    @pytest.mark.parametrize("accuracy, within", [(None, 0.03), (1e-2, 0.12)])
    def test_a_wave_that_breaks_says_when(self, accuracy, within):
        """With next to no dispersion, sin x breaks at t = 1."""
        problem = {"domain": (0, 2 * np.pi), "equation": {"phase_speed": "1e-6/(1 + k)"}}
        with pytest.raises(RunError, match=r"broken: .* steepens without bound") as raised:
            kdvrun.solve("sin(x)", **problem, time=2, accuracy=accuracy)
        assert raised.value.result.time == pytest.approx(1, abs=within)
        assert kdvrun.solve("sin(x)", **problem, time=0.93, accuracy=accuracy).ok

    def test_a_term_that_no_step_can_pass_ends_the_run_and_keeps_its_frames(self):
        forcing = "sin(x)*where(0.50002 < t < 0.50004, sqrt(-t), 0)"
        with pytest.raises(RunError, match=r"diverged: .* no step is short enough") as raised:
            kdvrun.solve("sin(x)", domain=(0, 2 * np.pi), time=1, equation={"forcing": forcing})
        assert 0.45 < raised.value.result.t[-1] <= 0.5

    def test_a_sharp_edge_in_the_forcing_is_named(self):
        with pytest.raises(RunError, match="the forcing or the damping has a sharp edge in x"):
            equation = {"forcing": "abs(x - t/3) < 1", "viscosity": 1}
            kdvrun.solve("0", domain=(-5, 5), time=0.01, equation=equation, accuracy=1e-9)


class TestScreening:
    OSTROVSKY = {"phase_speed": "1/k^2", "dispersion": 1}

    def test_open_ends_refuse_a_mass_that_would_spread_at_once(self):
        problem = {"domain": (-20, 20), "time": 0.1, "boundary": "open", "accuracy": 1e-2}
        with pytest.raises(InputError, match="u to have the integral 0, and it is 24"):
            kdvrun.solve("12*sech(x)^2", **problem, equation=self.OSTROVSKY)
        assert kdvrun.solve("sech(x)^2*tanh(x)", **problem, equation=self.OSTROVSKY).ok

    def test_open_ends_are_advised_only_where_they_would_be_taken(self, recwarn):
        problem = {"domain": (-20, 20), "time": 1, "equation": self.OSTROVSKY, "accuracy": 1e-2}
        with_mass = kdvrun.solve("sech(x)^2", **problem)
        without = kdvrun.solve("sech(x)^2*tanh(x)", **problem)
        assert not with_mass.warnings
        assert [notice.code for notice in without.notices] == ["came-round"]

    @pytest.mark.parametrize(
        "forcing, words",
        [
            ("x/10", "forcing do not meet: f is -0.5 at the start and 0.5 at the end"),
            ("t*(1 - t)*x^2", "forcing do not meet smoothly"),
            ("sin(pi*x/5 - t)", None),
        ],
    )
    def test_a_periodic_forcing_whose_ends_do_not_meet_warns(self, forcing, words, recwarn):
        problem = {"domain": (-5, 5), "time": 1, "points": 64, "step": 0.01}
        kdvrun.solve("0", **problem, equation={"forcing": forcing})
        at_seam = [str(one.message) for one in recwarn if "do not meet" in str(one.message)]
        assert [words in text for text in at_seam] == ([True] if words else [])
