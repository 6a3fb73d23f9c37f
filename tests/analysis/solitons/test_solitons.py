"""The soliton census, against spectra that are known in closed form."""

import json
import math

import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal
from scipy.special import mathieu_a, mathieu_b
from support import CNOIDAL, ZK, cli, on_grid, write_config

import kdvrun


def hump(expression, start=-20, end=20, **more):
    domain = {"start": start, "end": end}
    return {"domain": domain, "time": {"end": 1}, "initial": {"expression": expression}} | more


def solitons(config, *options):
    source = write_config(config) if isinstance(config, dict) else config
    done = cli("solitons", source, "--json", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def column(records, key="height"):
    return [record[key] for record in records]


@pytest.mark.parametrize("n", [1, 3, 30, 0.01, 0.5, 1.003, 2.5])
def test_sech_squared(n):
    """Pöschl and Teller's levels, of which the last may be far wider than the box."""
    found = solitons(hump(f"{6 * n * (n + 1)!r}*sech(x)^2"))
    kappa = n - np.arange(math.ceil(n))
    assert column(found) == pytest.approx(12 * kappa**2, rel=1e-7)
    assert column(found, "speed") == pytest.approx(4 * kappa**2, rel=1e-7)
    assert column(found, "width") == pytest.approx(1 / kappa, rel=1e-7)
    assert not any(column(found, "estimate"))


@pytest.mark.parametrize("a", [6, -0.5])
@pytest.mark.parametrize("b", [1e-3, -2])
def test_units_and_signs(a, b):
    equation = {"nonlinearity": a, "dispersion": b, "advection": 0.7}
    found = solitons(hump(f"0.25 + {36 * b / a!r}*sech(x)^2", equation=equation, boost=2))
    assert column(found) == pytest.approx([48 * b / a, 12 * b / a], rel=1e-8)
    assert column(found, "speed") == pytest.approx(2.7 + a / 4 + b * np.array([16, 4]), rel=1e-8)
    assert solitons(hump(f"{-36 * b / a!r}*sech(x)^2", equation=equation)) == []


@pytest.mark.parametrize(
    ("config", "heights"),
    [
        (hump("36*sech(x)^2", -6, 6), [48, 12]),
        (hump("36*sech(x)^2", -2000, 3000), [48, 12]),
        (hump("36*sech(x)^2 + 36*sech(x - 40)^2", 0, 40), [48, 12]),
        (hump("12*sech(x - 25)^2 + 12*sech(x + 25)^2", -50, 50), [12, 12]),
        (hump("36*sech(x)^2 + 3*sech((x - 900)/2)^2", -1000, 1000), [48, 12, 3]),
        (hump("12e-12*sech(x/1e6)^2", -2e7, 2e7), [12e-12]),
        (hump("", initial={"solution": "soliton", "height": 7}, start=0, end=40), [7]),
    ],
)
def test_wherever_the_hump_lies(config, heights):
    assert column(solitons(config)) == pytest.approx(heights, rel=1e-6)


@pytest.mark.slow
def test_overlapping_solitons_have_the_heights_that_they_reach_far_apart():
    u = kdvrun.exact_solution("n_soliton", kappa=[1, 2], B=[1, 1])(
        20, np.linspace(0, 400, 2_000_001)
    )
    inner = u[1:-1]
    crests = inner[(inner > u[:-2]) & (inner >= u[2:]) & (inner > 0.1)]
    config = hump("", initial={"solution": "n_soliton", "kappa": [1, 2], "B": [1, 1]})
    config["domain"] = {"start": -3, "end": 3, "boundary": "exact"}
    assert len(crests) == 2
    assert column(solitons(config)) == pytest.approx(crests[::-1], rel=1e-6)


def test_a_data_file():
    x = np.linspace(-15, 15, 301)
    np.savetxt("hump.csv", np.c_[x, 72 / np.cosh(x) ** 2])
    config = {"initial": {"file": "hump.csv"}, "time": {"end": 1}}
    assert column(solitons(config)) == pytest.approx([108, 48, 12], rel=1e-8)
    noise = 0.1 * np.random.default_rng(1).normal(size=len(x))
    np.savetxt("hump.csv", np.c_[x, 72 / np.cosh(x) ** 2 + noise])
    found = solitons(config)
    assert column(found) == pytest.approx([108, 48, 12], abs=0.2) and not found[0]["estimate"]


@pytest.mark.parametrize(
    "expression", ["-sech(x)^2", "-1e-11*sech(x)^2", "0", "3", "1e-3*cos(pi*x/20)"]
)
def test_no_soliton_is_said(expression):
    done = cli("solitons", write_config(hump(expression)))
    assert done.returncode == 0 and "no soliton" in done.stdout


@pytest.mark.parametrize("edge", [15, 17.5])
def test_a_plateau_is_not_the_background(edge):
    x, h = np.linspace(-60, 60, 6001, retstep=True)
    q = (np.tanh(x + edge) - np.tanh(x - edge)) / 2
    levels = eigvalsh_tridiagonal(12 / h**2 - q, np.full(6000, -6 / h**2), "v", (-1, -0.05))
    found = solitons(hump(f"0.5*(tanh(x + {edge}) - tanh(x - {edge}))"))
    assert len(levels) >= 4 and column(found) == pytest.approx(-2 * levels, abs=0.03)


@pytest.mark.parametrize(("start", "end", "sign"), [(-5, 5, -1), (-6, 30, 1)])
def test_cut_tails_give_the_background(start, end, sign):
    def config(height):
        return hump(f"2 + {height}*sech(x/2)^2", start, end, equation={"nonlinearity": sign})

    tail = 3 / np.cosh(min(-start, end) / 2) ** 2
    (one,) = solitons(config(3 * sign))
    assert one["estimate"] and one["background"] == pytest.approx(2, abs=1.2 * tail)
    lowered = 3 * sign - 2 * (one["background"] - 2)  # a shift of the potential shifts its levels
    assert one["height"] == pytest.approx(lowered, abs=tail / 10)
    (one,) = solitons(config(3 * sign), "--background", 2)
    assert one["height"] == pytest.approx(3 * sign, abs=tail / 10)
    text = " ".join(cli("solitons", write_config(config(-3 * sign))).stdout.split())
    assert "no solitons" in text and "this is an estimate" in text


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("noise", [0, 1e-2])
def test_cut_tails_in_a_record_and_in_a_result(noise):
    x = np.linspace(-6, 6, 120, endpoint=False)
    config = on_grid(hump("", -6, 6, initial={"file": "u.csv"}, time={"end": 1e-3}), 64, 1e-4)
    scatter = noise * np.random.default_rng(2).normal(size=len(x))
    for height, expected in ((3, [3 - 6 / np.cosh(3) ** 2]), (-3, [])):
        np.savetxt("u.csv", np.c_[x, height / np.cosh(x / 2) ** 2 + scatter])
        for source in (config, kdvrun.run(config, workers=1).records[0].file):
            assert column(solitons(source)) == pytest.approx(expected, abs=0.01 + 4 * noise)


@pytest.mark.slow
def test_periodic_waves_keep_their_bands():
    x = np.linspace(0, 2, 200, endpoint=False)
    noise = 0.01 * np.random.default_rng(3).normal(size=len(x))
    np.savetxt("u.csv", np.c_[x, np.cos(np.pi * x) + noise])
    train = "+".join(f"3*sech((x - {12 * k})/2)^2" for k in range(-5, 6))  # a cnoidal wave
    configs = [CNOIDAL, ZK | {"initial": {"file": "u.csv"}}, ZK | {"domain": {"end": 2.02}}]
    for config in [*configs, hump(train, -6, 6), hump(train, 0, 12), hump(train, -18, 18.2)]:
        text = " ".join(cli("solitons", write_config(config)).stdout.split())
        assert "of the periodic spectrum" in text, config


@pytest.mark.slow
def test_a_step_has_no_sure_background():
    assert "estimate" in cli("solitons", write_config(hump("tanh(x)"))).stdout


@pytest.mark.slow
def test_rough_data_say_how_well_they_are_known():
    done = cli("solitons", write_config(hump("where(abs(x - 0.1) < 2, 6, 0) + sech(x)^2")))
    assert "known to about" in " ".join(done.stdout.split())


def test_the_cosine_gives_estimates_from_mathieu_bands():
    epsilon, orders = 6 * 0.022**2 * np.pi**2 / 4, np.arange(9)
    low = epsilon * mathieu_a(orders, 0.5 / epsilon)
    middles = (low + epsilon * mathieu_b(orders + 1, 0.5 / epsilon)) / 2
    found = solitons(ZK)
    assert all(column(found, "estimate")) and found[0]["background"] == pytest.approx(-low[8])
    assert column(found) == pytest.approx(2 * (low[8] - middles[:8]), rel=1e-7)
    assert column(solitons(ZK, "--background", 0)) == pytest.approx(-2 * middles[:5], rel=1e-7)
    twice = solitons(ZK, "--set", "domain.end=4")
    assert column(twice) == pytest.approx(np.repeat(column(found), 2).tolist(), rel=1e-2)
    text = " ".join(cli("solitons", write_config(ZK)).stdout.split())
    assert "estimates" in text and f"background used is u = {-low[8]:.6g}" in text


def test_a_sweep_gives_one_census_for_each_problem():
    sweep = {"equation.nonlinearity": [1, 3], "domain.points": [64, 128]}
    found = solitons(hump("12*sech(x)^2", sweep=sweep, schemes=["standard", "spectral"]))
    assert column(found) == pytest.approx([12, 16, 4])
    assert column(found, "sweep") == [{"equation.nonlinearity": a} for a in (1, 3, 3)]


@pytest.mark.parametrize(("a", "b"), [(1, -1), (-1, 1)])
def test_a_result_shows_crests_and_drift(a, b):
    equation = {"nonlinearity": a, "dispersion": b}
    config = on_grid(hump(f"{36 * a * b}*sech(x)^2", equation=equation), 512, 1e-4, boost=1)
    outcome = kdvrun.run(config, overrides={"time.end": 0.9}, workers=1)
    found = solitons(outcome.records[0].file)
    [census] = kdvrun.solitons(outcome)
    assert [one.crest_x for one in census.solitons] == column(found, "crest_x")
    assert column(found) == pytest.approx([48 * a * b, 12 * a * b], rel=1e-8)
    assert column(found, "crest_height") == pytest.approx(column(found), rel=1e-4)
    shifts = np.log(3) / np.array([4, -2])  # of the collision at t = 0
    places = 0.9 + b * (0.9 * np.array([16, 4]) + shifts)
    assert column(found, "crest_x") == pytest.approx(places, abs=1e-3)
    assert max(column(found, "drift")) < 1e-5


@pytest.mark.filterwarnings("ignore")
def test_drift_shows_a_coarse_run():
    config = on_grid(hump("36*sech(x)^2"), 256, 1e-3, schemes=["standard"])
    (tallest, _) = solitons(kdvrun.run(config, workers=1).folder)
    assert 1e-3 < tallest["drift"] < 0.3


@pytest.mark.filterwarnings("ignore")
def test_a_failed_run_has_no_crests():
    file = kdvrun.run(on_grid(ZK, 64, 1e-3, schemes=["lagrangian"]), workers=1).records[0].file
    done = cli("solitons", file, "--json")
    assert done.returncode == 1 and "no crests" in done.stderr
    assert set(column(json.loads(done.stdout), "crest_height")) == {None}
    assert cli("solitons", file, "--set", "boost=1").returncode == 2


@pytest.mark.parametrize(
    "words",
    [
        ["absent.h5"],
        ["."],
        ["zk", "--background", "nan"],
        ["zk", "--set=equation.dispersion=1e-20"],
    ],
)
def test_bad_input(words):
    done = cli("solitons", *words)
    assert (done.returncode, done.stdout) == (2, "") and done.stderr.startswith("error: ")


def open_window(expression):
    config = hump(expression, -12, 12)
    return config | {"domain": config["domain"] | {"boundary": "open"}}


def test_an_exact_solution_is_seen_beyond_its_open_window():
    config = open_window("") | {"initial": {"solution": "soliton", "height": 2}}
    assert column(solitons(config)) == pytest.approx([2], rel=1e-7)


def test_a_soliton_that_left_an_open_window_has_no_crest():
    config = on_grid(open_window("36*sech(x)^2") | {"time": {"end": 1.5}}, 257, 2e-4)
    [census] = kdvrun.solitons(kdvrun.run(config, workers=1))
    gone, left = census.solitons
    assert (gone.height, left.height) == pytest.approx((48, 12), rel=1e-6)
    assert (gone.crest_height, gone.crest_x, gone.drift) == (None, None, None)
    assert (left.crest_height, left.crest_x) == pytest.approx((12, 6 - np.log(3) / 2), rel=1e-3)


@pytest.mark.parametrize(
    ("config", "background", "cause"),
    [
        (hump("sech(x)^2", equation={"cubic": 1}), None, "differs in cubic"),
        (hump("sech(x)^2", equation={"dispersion": "1 + t"}), None, "differs in dispersion"),
        (open_window("1 - tanh(x)"), None, "a step has no"),
        (open_window("sech(x)^2"), 0.5, "leave out --background"),
    ],
)
def test_what_has_no_such_spectrum_is_refused(config, background, cause):
    with pytest.raises(kdvrun.InputError, match=cause):
        kdvrun.solitons(config, background=background)
