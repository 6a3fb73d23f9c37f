"""Accuracy on request, and the warnings on any run."""

import json

import numpy as np
import pytest
import yaml
from support import CNOIDAL, ZK, cli, on_grid, rms, write_config, zk_reference

import kdvrun
from kdvrun.config.load import load_experiment
from kdvrun.schemes import SCHEMES
from kdvrun.solver.case import solve_in_memory


def _exact(initial, end, start=0, stop="period"):
    return {"initial": initial, "domain": {"start": start, "end": stop}, "time": {"end": end}}


PROBLEMS = {
    "zk": ZK,
    "constant": _exact({"solution": "constant", "A": 2}, 1, 0, 1),
    "cnoidal": _exact(CNOIDAL["initial"], 20),
    "cnoidal_stationary": _exact({"solution": "cnoidal_stationary", "a": 3, "b": -1.4999}, 2),
    "soliton": _exact({"solution": "soliton", "v": 7}, 1, -15, 15),
    "soliton_stationary": _exact({"solution": "soliton_stationary", "a": 4}, 1, -25, 25),
    "n_soliton": _exact({"solution": "n_soliton", "kappa": [2, 1], "B": [1e4, 1]}, 3, -40, 40),
}
JUMP = _exact({"expression": "abs(x) < 2"}, 1, -10, 10)


def solved(config):
    [case] = load_experiment(config).cases
    return solve_in_memory(case.settings), case.settings


def true_error(result, settings):
    if exact := settings.exact_at_rest():
        x, u = result.frame()
        return rms(u - exact(settings.time.end, x))
    x, u = zk_reference()
    return rms(result.evaluate(x) - u)


@pytest.mark.parametrize("target", [1e-3, 1e-5, 1e-7, 1e-10])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_target_is_met_at_a_fair_cost(name, target):
    result, settings = solved(PROBLEMS[name] | {"accuracy": target})
    assert result.ok and result.warnings == ()
    assert true_error(result, settings) <= result.estimated_error <= target
    assert result.search_cost < 4.2


@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme_meets_a_target(name):
    result, settings = solved(CNOIDAL | {"accuracy": 2e-4, "schemes": [name]})
    assert result.ok and true_error(result, settings) <= 2e-4


@pytest.mark.parametrize(
    "config",
    [
        ZK | {"schemes": ["standard"], "accuracy": 1e-2},  # its coarse runs break down
        CNOIDAL | {"domain": {"end": 4, "boundary": "exact"}, "accuracy": 1e-4},
        ZK | {"accuracy": 1e-6, "output": {"times": np.linspace(0, 1.1, 300).tolist()}},
    ],
)
def test_awkward_searches(config):
    result, settings = solved(config)
    assert result.ok and true_error(result, settings) <= config["accuracy"]


def test_a_ripple_that_coarse_meshes_cannot_see():
    """cos 96x is constant on 16, 24, 32 and 48 points. So small, it moves as a linear wave."""
    result, _ = solved(
        _exact({"expression": "1e-5*cos(96*x)"}, 1e-6, 0, "2*pi") | {"accuracy": 1e-9}
    )
    x = np.linspace(0, 1, 50)
    assert rms(result.evaluate(x) - 1e-5 * np.cos(96 * x + 96**3 * 1e-6)) < 1e-9


def test_the_choice_is_reported_stored_and_runs_again():
    [record] = json.loads(cli("run", write_config(CNOIDAL | {"accuracy": 1e-8}), "--json").stdout)
    stored = kdvrun.load_result(record["file"])
    assert record["rmse"] <= record["estimated_error"] == stored.estimated_error <= 1e-8
    again, _ = solved(yaml.safe_load(stored.config))
    assert (again.points, again.step, again.accuracy) == (record["points"], record["step"], None)
    np.testing.assert_array_equal(again.u, stored.u)
    assert "est. error" in cli("run", "wave.yaml").stdout


@pytest.mark.parametrize(
    "config, reason",
    [
        (CNOIDAL | {"accuracy": 1e-18}, "round-off"),
        (JUMP | {"accuracy": 1e-8}, "too rough"),
        (CNOIDAL | {"accuracy": 1e-11, "schemes": ["standard"]}, "size limit"),
    ],
)
def test_a_target_out_of_reach(config, reason):
    ended = cli("run", write_config(config), "--json")
    [record] = json.loads(ended.stdout)
    assert (ended.returncode, record["status"], record["rmse"]) == (1, "not-converged", None)
    assert reason in record["message"]
    assert f"the best reached is about {record['estimated_error']:.1e}" in record["message"]
    assert record["points"] * record["steps"] < 2e7


def test_a_scheme_that_always_breaks_down_keeps_its_own_status():
    result, _ = solved(ZK | {"schemes": ["lagrangian"]})
    assert result.status in ("tangled", "diverged", "not-converged") and "near x" in result.message


def test_the_default_follows_the_data_and_only_warns():
    result, settings = solved(CNOIDAL)
    assert result.accuracy == 4e-6 and true_error(result, settings) < 4e-6
    rough, _ = solved(JUMP)
    assert rough.ok and "default accuracy 1e-06 was not met" in rough.warnings[0]


@pytest.mark.parametrize("points, step", [(32, None), (None, 1e-3)])
def test_half_a_grid_is_kept(points, step):
    result, settings = solved(on_grid(CNOIDAL, points, step))
    assert result.points == points or result.step == step
    assert result.estimated_error is None and true_error(result, settings) < 4e-6


def test_the_converged_reference():
    [record] = kdvrun.run(on_grid(ZK, 128, 1e-3, reference="converged")).records
    x, u = zk_reference()
    assert rms(kdvrun.load_result(record.reference_file).evaluate(x) - u) < 1e-11
    assert record.rmse == pytest.approx(rms(record.load().u[-1] - u[::4]), rel=1e-4)


def test_cut_tails_are_not_passed_off_as_accurate():
    config = _exact({"solution": "soliton", "v": 7}, 0.05, -4, 4) | {"accuracy": 1e-5}
    assert "the RMSE is above the accuracy sought" in cli("run", write_config(config)).stderr


@pytest.mark.parametrize(
    "scheme, coarse, fine",
    [
        ("standard", 128, 384),
        ("projection", 160, 512),
        ("spectral", 48, 128),
        ("geometric", 64, 160),
    ],
)
def test_only_an_under_resolved_run_warns(scheme, coarse, fine):
    step = 1e-3 if scheme == "geometric" else 5e-5
    for points in (coarse, fine):
        result, settings = solved(on_grid(ZK, points, step, schemes=[scheme]))
        assert ("under-resolved" in "".join(result.warnings)) == (points == coarse)
        assert (true_error(result, settings) > 0.04) == (points == coarse)


def test_slight_roughness_does_not_end_a_search_early():
    """The shock needs many points, which the search must reach before it blames the tiny jump."""
    initial = {"expression": "cos(pi*x) + 1e-4*(x > 1)"}
    shock = {"equation": {"dispersion": 4e-5}, "time": {"end": 0.6}, "initial": initial}
    result, _ = solved(ZK | shock)
    assert result.ok and result.estimated_error < 1e-3 and "too rough" in result.warnings[0]


def _circle(expression, end, dispersion=1):
    box = _exact({"expression": expression}, end, 0, "2*pi")
    return box | {"equation": {"dispersion": dispersion}}


@pytest.mark.parametrize(
    "problem, target, points, step",
    [
        (_circle("cos(8*x)", 0.5, 0.01), 1e-6, 384, 1e-4),  # coarse grids hold no harmonic
        (_circle("0.01*cos(x) + 0.01*sin(5*x)", 20), 1e-8, 48, 4e-4),  # long steps miss the beats
        (_circle("cos(x) + 1e-3*cos(40*x)", 0.1), 1e-7, 192, 2e-6),
        (_exact({"expression": "0.1*exp(-(x - 10)^2)"}, 20, 0, 20), 1e-5, 96, 1e-3),
        (_circle("0.015*cos(3*x) + 0.009*cos(2*x)", 64 * 2 * np.pi / 162), 4e-6, 48, 2e-4),
    ],
)
def test_errors_that_two_coarse_runs_share(problem, target, points, step):
    (result, _), (fine, _) = (
        solved(problem | {"accuracy": target}),
        solved(on_grid(problem, points, step)),
    )
    x, u = fine.frame()
    assert result.ok and rms(result.evaluate(x) - u) < target


def test_the_converged_reference_holds_the_harmonics():
    """Eight periods of Zabusky and Kruskal's cosine are one period, eight times."""
    config = ZK | {"time": {"end": 0.3}, "reference": "converged"}
    [one], [eight] = (
        kdvrun.run(on_grid(config | {"domain": {"end": 2 * laps}}, 96 * laps, 1e-3)).records
        for laps in (1, 8)
    )
    assert eight.rmse == pytest.approx(one.rmse, rel=1e-3)


@pytest.mark.parametrize("frame", [{"equation": {"advection": 60}}, {"boost": 60}])
def test_a_wave_that_sweeps_across_a_fixed_mesh(frame):
    soliton = _exact({"solution": "soliton", "v": 1}, 1, -30, 30)
    [record] = kdvrun.run(soliton | frame | {"schemes": ["standard"], "accuracy": 1e-2}).records
    assert record.rmse < record.estimated_error < 1e-2


@pytest.mark.parametrize("step, warns", [(0.1, True), (0.01, False)])
def test_a_step_far_too_long_warns(step, warns):
    soliton = _exact({"solution": "soliton", "v": 3}, 20, -30, 30)
    result, settings = solved(on_grid(soliton, 256, step))
    assert ("smaller time.step" in "".join(result.warnings)) == warns
    assert (true_error(result, settings) > 0.1) == warns
