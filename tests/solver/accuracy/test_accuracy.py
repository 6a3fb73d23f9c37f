"""Accuracy on request, and the warnings on any run."""

import json
import re

import numpy as np
import pytest
import yaml
from support import CNOIDAL, ZK, cli, on_grid, rms, write_config, zk_reference

import kdvrun
from kdvrun.experiment.load import load_experiment
from kdvrun.schemes import SCHEMES
from kdvrun.solver.accuracy import choice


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
    return case.model.solve_in_memory(), case.settings


def true_error(result, settings):
    if exact := settings.exact_at_rest():
        x, u = result.frame()
        return rms(u - exact(settings.time.end, x))
    x, u = zk_reference()
    return rms(result.evaluate(x) - u)


@pytest.mark.parametrize("target", [1e-3, 1e-6, 1e-10])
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


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        ZK | {"schemes": ["standard"], "accuracy": 1e-2},  # its coarse runs break down
        CNOIDAL | {"domain": {"end": 4, "boundary": "exact"}, "accuracy": 1e-4},
        ZK  # a step of one listed gap is far too long, and coarser grids would take it too
        | {"schemes": [{"name": "spectral", "time_order": 4}], "accuracy": 1e-6}
        | {"output": {"times": np.linspace(0, 3.6 / np.pi, 400).tolist()}},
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
    config = yaml.safe_load(stored.config)
    assert (config["domain"]["points"], config["time"]["step"]) == (stored.points, stored.step)
    assert config["schemes"][0]["time_order"] == 14 and "accuracy" not in config
    assert stored.u.shape[1] == record["points"] and record["step"] * record["steps"] <= 0.2
    [asked] = json.loads((stored.file.parent / "experiment.json").read_text())["configs"]
    assert asked["schemes"][0]["time_order"] == 14
    np.testing.assert_array_equal(solved(asked)[0].u, stored.u)
    assert re.search(r"accuracy +est. error.* 1e-08 ", cli("run", "wave.yaml").stdout, re.DOTALL)


@pytest.mark.parametrize(
    "config, reason",
    [
        (CNOIDAL | {"accuracy": 1e-18}, "round-off"),
        (JUMP | {"accuracy": 1e-8}, "too rough"),
        (CNOIDAL | {"accuracy": 1e-11, "schemes": ["standard"]}, "size limit"),
    ],
)
def test_a_target_out_of_reach(config, reason, monkeypatch):
    monkeypatch.setattr(choice, "PATIENCE", 0.1)
    monkeypatch.setattr(choice, "WORK_LIMIT", 3)
    ended = cli("run", write_config(config), "--json")
    [record] = json.loads(ended.stdout)
    assert (ended.returncode, record["status"], record["rmse"]) == (1, "not-converged", None)
    assert reason in record["message"]
    assert f"the best reached is about {record['estimated_error']:.1e}" in record["message"]
    assert record["points"] * record["steps"] < 2e7


@pytest.mark.slow
def test_a_scheme_that_always_breaks_down_keeps_its_own_status():
    result, _ = solved(ZK | {"schemes": ["lagrangian"]})
    assert result.status in ("tangled", "diverged", "not-converged") and "near x" in result.message


def test_the_default_follows_the_range_of_the_data():
    result, settings = solved(CNOIDAL)
    assert result.accuracy == 4e-6 and true_error(result, settings) < 4e-6


def test_the_default_is_no_finer_than_a_jump():
    two = "3*sech(x/2)^2 + 1.5*sech((x + 8)/sqrt(8))^2"
    result, _ = solved(_exact({"expression": two}, 2, -26, 22))
    jump = 6 * np.exp(-18 / np.sqrt(2))
    assert jump < result.accuracy < 2 * jump and result.points < 300
    assert "have a jump of 2e-05, so the default accuracy is 2e-05" in result.warnings[0]
    assert solved(JUMP)[0].accuracy == 0.03


def test_the_default_is_no_finer_than_noise():
    x = np.linspace(-30, 30, 1201)
    u = 3 / np.cosh(x / 2) ** 2 + np.random.default_rng(0).normal(0, 1e-3, x.size)
    with pytest.warns(UserWarning) as caught:
        result = kdvrun.solve(u, x=x, time=3)
    assert any("noise or rounding of about 0.001" in str(item.message) for item in caught)
    assert result.points < len(x)
    assert rms(result.u[-1] - 3 / np.cosh((result.x[-1] - 3) / 2) ** 2) < result.accuracy < 4e-3


@pytest.mark.slow
def test_smooth_data_in_a_long_box_are_not_called_rough():
    plateau = {"expression": "0.5*(tanh((x + 3000)/8) - tanh(x))"}
    result, _ = solved(
        _exact(plateau, 30, -4000, 100) | {"accuracy": 1e-4, "output": {"frames": 2}}
    )
    assert result.ok and result.warnings == ()
    assert result.evaluate(12) == pytest.approx(1.81042, abs=1e-4)


def test_a_request_out_of_reach_gets_no_less_than_a_looser_one(monkeypatch):
    monkeypatch.setattr(choice, "PATIENCE", 0.1)
    (loose, settings), (strict, _) = (
        solved(CNOIDAL | {"schemes": ["standard"], "accuracy": goal}) for goal in (1e-4, 1e-12)
    )
    assert loose.ok and not strict.ok and true_error(strict, settings) < true_error(loose, settings)


@pytest.mark.parametrize("order", [4, 5])
def test_a_method_that_is_named_is_kept_and_its_estimate_errs_high(order):
    scheme = {"name": "spectral", "time_order": order}
    result, settings = solved(ZK | {"accuracy": 1e-5, "schemes": [scheme]})
    assert yaml.safe_load(result.config)["schemes"][0]["time_order"] == order
    assert true_error(result, settings) < result.estimated_error < 1e-5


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


def _circle(expression, end, dispersion=1):
    box = _exact({"expression": expression}, end, 0, "2*pi")
    return box | {"equation": {"dispersion": dispersion}}


@pytest.mark.parametrize(
    "problem, target, points, step",
    [
        (_circle("cos(8*x)", 0.5, 0.01), 1e-6, 384, 1e-4),  # coarse grids hold no harmonic
        (_circle("0.01*cos(x) + 0.01*sin(5*x)", 20), 1e-8, 48, 4e-4),  # long steps miss the beats
        (_circle("0.05*cos(x) + 0.003*cos(26*x)", 2.2, 0.015), 1e-7, 160, 2e-4),  # nor one of 26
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
    assert result.ok and rms(result.evaluate(x) - u) < result.estimated_error < target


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


@pytest.mark.parametrize(
    "scheme, points, step, warns",
    [
        ("spectral", 128, 0.2, True),  # ∫u² moves by under 2%
        ("spectral", 128, 0.04, False),
        ({"name": "geometric", "order": 2}, 96, 1, True),  # ∫u² does not move at all
        ("standard", 256, 0.1, True),
    ],
)
def test_a_soliton_that_ends_in_the_wrong_place_warns(scheme, points, step, warns):
    """It goes five times round."""
    laps = _exact({"expression": "3*sech(x/2)^2"}, 200, -20, 20) | {"output": {"frames": 2}}
    result, _ = solved(on_grid(laps, points, step, schemes=[scheme]))
    error = np.abs(result.u[-1] - 3 / np.cosh((result.x[-1] + 20) % 40 / 2 - 10) ** 2).max() / 3
    assert (error > 0.05) == warns == ("smaller time.step" in result.warnings[0])
    stated = re.findall(r"an error of (\d+)%", result.warnings[0]) or [0]
    assert int(stated[0]) / 100 == pytest.approx(error, abs=0.01)


@pytest.mark.parametrize(
    "initial, more, when",
    [
        ({"expression": "3*sech(x/2)^2"}, {}, 24),  # its tail is 1% high at 6 from the crest
        ({"expression": "3*sech(x/2)^2"}, {"boost": 50, "schemes": ["geometric"]}, 24),
        ({"expression": "3*sech(x/2)^2"}, {"equation": {"advection": -101}}, 0.24),
        ({"expression": "3*sech(x/2)^2"}, {"time": {"end": 20}}, None),
        ({"solution": "soliton", "v": 1}, {}, None),
        ({"expression": "3*exp(50*(cos(pi*x/30) - 1))"}, {}, None),
    ],
)
def test_a_pulse_that_comes_round_says_when(initial, more, when):
    config = _exact(initial, 60, -30, 30) | {"accuracy": 1e-3, "output": {"frames": 2}} | more
    warnings = solved(config)[0].warnings
    if when is None:
        assert warnings == ()
    else:
        [found] = re.findall(r"at about t = ([\d.]+), and comes round.*boundary: open", warnings[0])
        assert float(found) == pytest.approx(when, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("order, step", [(4, 1e-3), (14, 0.04)])
def test_a_long_run_stays_stable(order, step):
    """Without repartitioning, the first diverges at t = 83, and the second gains 2% of ∫u²."""
    config = ZK | {"time": {"end": 100}, "schemes": [{"name": "spectral", "time_order": order}]}
    config["schemes"][0] |= {"tolerance": 1e-6} if order == 14 else {}
    result, _ = solved(on_grid(config, 256, step))
    assert result.ok and np.ptp(result.l2) < 1e-3
