"""`kdvrun symmetry`, on the built-in schemes and on schemes with faults planted in them."""

import csv
import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import CNOIDAL, KDVRUN, ZK, cli, on_grid, write_config

import kdvrun
from kdvrun.analysis.symmetry.trial import plan_trial
from kdvrun.equations.group import Transform
from kdvrun.experiment.load import load_experiment
from kdvrun.schemes import SCHEMES

SYMMETRIES = ["space", "time", "scaling", "galilean"]
SHORT = on_grid(CNOIDAL | {"time": {"end": 0.02}}, 32, 1e-4)
PAPER = {
    "standard": ({"name": "standard"}, {"galilean"}),
    "lagrangian": ({"name": "lagrangian", "conservative": True}, set()),
    "projection": ({"name": "projection"}, set()),
    "pinned": ({"name": "projection", "anchor": "fixed"}, {"galilean"}),
    "slope": ({"name": "adaptive", "stepping": "semi-implicit"}, set()),
    "curvature": ({"name": "adaptive", "monitor": "curvature"}, {"scaling"}),
    "both": (
        {"name": "adaptive", "monitor": "curvature", "anchor": "fixed"},
        {"scaling", "galilean"},
    ),
}
PLUGIN = '''
import time
import numpy as np
import kdvrun

class Mine(kdvrun.Scheme):
    """Forward Euler on a uniform mesh that moves with the mean, which keeps all four."""
    name = "mine"
    fault: str = "none"

    def step(self, problem, state, t, dt):
        x, u, h = state["x"], state["u"], problem.spacing
        def d(f):
            return (np.roll(f, -1) - np.roll(f, 1)) / (2 * h)
        mean, rough = u.mean(), u - (np.roll(u, 1) + np.roll(u, -1)) / 2
        v = u - dt * ((u - mean) * d(u) + problem.b * d(d(d(u))))
        if self.fault == "space":
            v += 1e-9 * rough * np.cos(2 * np.pi * (x - mean * (t - problem.t0)) / problem.length)
        if self.fault == "time":
            v += 1e-9 * rough * t / (problem.t1 - problem.t0)
        if self.fault == "scaling":
            v += 1e-9 * rough * h
        if self.fault == "galilean":
            v *= 1 + 1e-11
        if self.fault == "mesh":
            x = x + 1e-9 * dt * u
        if self.fault == "unstable":
            v += 0.1 * rough
        if self.fault == "random":
            v += 1e-6 * np.random.default_rng().normal(size=len(u))
        if self.fault == "raises" and problem.t0 > 0.01:
            raise ZeroDivisionError("oops")
        if self.fault == "slow":
            print("stepping", flush=True)
            time.sleep(0.05)
        state["x"], state["u"] = x + dt * mean, v
'''


def records(config, *options, status=0):
    name = config if isinstance(config, str) else write_config(config)
    done = cli("symmetry", name, "--json", "--workers", 1, *options)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def broken(rows):
    assert all(isinstance(row["preserved"], bool) for row in rows)
    return {row["symmetry"] for row in rows if not row["preserved"]}


def mine(fault, steps=30):
    Path("mine.py").write_text(PLUGIN)
    config = SHORT | {"schemes": [{"name": "mine", "fault": fault}]}
    return write_config(config | {"time": {"end": steps * 1e-4, "step": 1e-4}})


def test_a_transform_is_the_formula_5_and_pulls_back_what_it_pushes():
    element = Transform(dilation=0.3, boost=-0.7, t0=0.2, x0=1, reflect=True)
    t, x, e = 0.9, np.array([2.0]), np.exp(-0.3)
    own = -(e**3) * (t - 0.2), -e * (x - 1 + 0.7 * (t - 0.2))
    moved = element.apply(lambda t, x: t + x**3)
    assert moved(t, x) == pytest.approx(e**2 * (own[0] + own[1] ** 3) - 0.7)
    assert element.pull_point(*element.push_point(t, 2.0)) == pytest.approx((t, 2.0))
    assert element.pull_value(element.push_value(5.0)) == pytest.approx(5.0)


PROBLEMS = {
    "cnoidal": SHORT,
    "a jump at the seam": {
        "domain": {"start": 0.1, "end": 3.3, "points": 50},
        "time": {"end": 1e-3, "step": 1e-5},
        "initial": {"expression": "x"},
    },
    "far from the origin, any coefficients, boosted": {
        "equation": {"nonlinearity": -6, "dispersion": -0.5, "advection": 2},
        "domain": {"start": 1e4, "end": 1e4 + 30, "points": 100},
        "time": {"start": 1e3, "end": 1e3 + 0.1, "step": 1e-3},
        "initial": {"solution": "soliton", "v": 2},
        "boost": 3,
    },
    "exact boundaries": {
        "domain": {"end": 8, "points": 65, "boundary": "exact"},
        "time": {"start": 1, "end": 1.01, "step": 1e-4},
        "initial": {"solution": "rational", "n": 2},
    },
    "no grid": ZK | {"time": {"end": 0.01}, "accuracy": 1e-8},
}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_papers_schemes_break_what_they_should_and_nothing_else(problem):
    schemes = [scheme | {"label": label} for label, (scheme, _) in PAPER.items()]
    rows = records(PROBLEMS[problem] | {"schemes": schemes})
    assert [(row["label"], row["symmetry"]) for row in rows] == [
        (label, symmetry) for label in PAPER for symmetry in SYMMETRIES
    ]
    for label, (_, expected) in PAPER.items():
        assert broken([row for row in rows if row["label"] == label]) == expected, label
    assert max(row["defect"] for row in rows if row["preserved"]) < 1e-11


@pytest.mark.parametrize(
    ("t0", "x0", "boundary"),
    [(1.7e9, 0, "periodic"), (-1e6, -1e9, "periodic"), (1e7, -1e9, "exact")],
)
def test_a_far_origin_changes_no_verdict(t0, x0, boundary):
    expected = {label: PAPER[label] for label in ("standard", "slope", "curvature")}
    if boundary == "periodic":
        expected["geometric"] = {"name": "geometric"}, set()
        expected["spectral"] = {"name": "spectral", "anchor": "mean"}, set()
        end, span = "period", 0.4
    else:  # ghost nodes are dear, so the run is short, and must then start earlier
        end, span = x0 + 5, 0.005
    config = CNOIDAL | {
        "domain": {"start": x0, "end": end, "points": 48, "boundary": boundary},
        "time": {"start": t0, "end": t0 + span, "step": 1e-3},
        "schemes": [scheme | {"label": label} for label, (scheme, _) in expected.items()],
    }
    rows = records(config)
    for label, (_, breaks) in expected.items():
        assert broken([row for row in rows if row["label"] == label]) == breaks, label
    assert max(row["defect"] for row in rows if row["preserved"]) < 1e-11


@pytest.mark.parametrize("name", SCHEMES)
def test_each_scheme_keeps_the_boost_unless_its_box_is_fixed(name):
    expected = {"galilean"} if SCHEMES[name]().drift() == "fixed" else set()
    assert broken(records(SHORT | {"schemes": [name]})) == expected


def test_a_fixed_spectral_mesh_is_told_from_a_wave_that_depends_on_the_frame():
    schemes = ["standard", *({"name": "spectral", "anchor": a} for a in ("fixed", "mean"))]
    boosts = records(SHORT | {"schemes": schemes})[3::4]
    assert [row["preserved"] for row in boosts] == [False, False, True]
    assert [row["mesh_only"] for row in boosts] == [False, True, False]


@pytest.mark.parametrize(
    ("equation", "boundary", "lacks"),
    [
        ({}, "open", set()),
        ({"viscosity": 0.1, "dispersion": 0}, "periodic", {"scaling"}),
        ({"cubic": 1, "nonlinearity": 3, "advection": 2}, "open", {"scaling", "galilean"}),
        ({"dispersion": "1 + t"}, "periodic", {"scaling", "time"}),
        ({"forcing": "sech(x - 100)^2"}, "periodic", {"scaling", "galilean", "space"}),
        ({"forcing": "sech(x - 100)^2 * t"}, "open", set(SYMMETRIES)),
    ],
)
def test_what_the_equation_lacks_is_marked_and_the_rest_is_tested(equation, boundary, lacks):
    config = {
        "equation": equation,
        "domain": {"start": 80, "end": 120, "boundary": boundary},
        "time": {"start": 5, "end": 5.1},
        "initial": {"expression": "0" if "forcing" in equation else "sech(x - 100)^2"},
    }
    rows = records(config)
    assert {row["symmetry"] for row in rows if not row["applies"]} == lacks
    tested = [row for row in rows if row["applies"]]
    assert broken(tested) == {"galilean"} - lacks  # on a mesh at rest
    assert all(row["defect"] < 1e-12 for row in tested if row["preserved"])
    footnotes = 1 if lacks else 0
    assert cli("symmetry", "wave.yaml").stdout.count("n/a") == len(lacks) + footnotes


def test_an_equation_that_depends_on_x_and_t_is_solved_where_it_is():
    base = SHORT | {"domain": {"start": 3, "end": "period", "points": 32}}
    base |= {"time": {"start": 2, "end": 2.01, "step": 1e-3}}
    for equation, origin in ({"damping": "1/t"}, (2, 0)), ({"forcing": "cos(x)"}, (0, 3)):
        [case] = load_experiment(base | {"equation": equation}).cases
        problem = plan_trial(case.settings, False).problem
        assert (problem.t0, problem.start) == origin


def test_the_weak_break_on_an_all_but_uniform_mesh_is_found():
    scheme = "schemes=[{name: adaptive, monitor: curvature, alpha: 1e2}]"
    rows = records("zk", "--set", scheme, "--set", "time.end=0.001")
    assert broken(rows) == {"scaling"} and rows[2]["defect"] < 1e-6


@pytest.mark.parametrize("fault", ["none", *SYMMETRIES])
def test_a_faint_fault_in_a_plugin_is_pinned_on_its_symmetry(fault):
    rows = records(mine(fault), "--plugin", "mine.py")
    assert broken(rows) == {fault} - {"none"}
    assert max(row["defect"] for row in rows) < 1e-8


def test_a_fault_in_the_mesh_alone_is_found():
    assert broken(records(mine("mesh", steps=300), "--plugin", "mine.py")) == {"galilean"}


def test_amplified_round_off_is_not_a_break():
    """A sawtooth grows by a fifth at each step, so by 1e10 in all."""
    rows = records(mine("unstable", steps=128), "--plugin", "mine.py")
    assert not broken(rows)
    assert rows[0]["time"] < 128e-4 and max(row["defect"] for row in rows) > 1e-13
    assert "round-off then grows" in " ".join(
        cli("symmetry", "wave.yaml", "--plugin", "mine.py").stdout.split()
    )


def test_a_scheme_that_cannot_repeat_itself_is_not_judged():
    rows = records(mine("random"), "--plugin", "mine.py", status=1)
    assert all(row["preserved"] is None and "last bit" in row["message"] for row in rows)


def test_a_failure_of_one_transformed_run_leaves_the_other_verdicts():
    rows = records(mine("raises", steps=100), "--plugin", "mine.py", status=1)
    assert [row["preserved"] for row in rows] == [True, None, True, True]
    assert "ZeroDivisionError: oops" in rows[1]["message"]


def test_the_boost_steers_clear_of_a_pole_beside_the_ghosts():
    config = {
        "domain": {"start": 1.01, "end": 5.01, "points": 9, "boundary": "exact"},
        "time": {"end": 1, "step": 1e-2},
        "initial": {"solution": "algebraic", "transform": {"x0": -0.1}},
        "schemes": ["standard"],
    }
    speeds = [
        plan_trial(load_experiment(config, changes).cases[0].settings, False)
        .elements["galilean"]
        .boost
        for changes in ({}, {"initial.transform.x0": 6.12})
    ]
    assert speeds[0] < 0 < speeds[1]  # the pole moves away from the box


def test_a_long_run_is_cut_short_and_says_so_unless_it_is_to_be_full(monkeypatch):
    monkeypatch.setattr(SCHEMES["standard"], "cost", lambda self, points: 1.0)
    name = write_config(SHORT | {"schemes": ["standard"]})
    assert "only up to t = 0.01," in " ".join(cli("symmetry", name).stdout.split())
    assert records(name, "--full")[0]["time"] == 0.02


@pytest.mark.slow
def test_a_sweep_has_a_grid_for_each_point_and_files_on_request():
    config = CNOIDAL | {"schemes": ["standard", "projection"], "sweep": {"domain.points": [16, 24]}}
    name = write_config(config)
    done = cli("symmetry", name, "--out", "here", "--force")
    assert done.returncode == 0 and max(map(len, done.stdout.splitlines())) <= 80
    assert done.stdout.count("BROKEN") == done.stdout.count("leaves the grid open") == 2
    assert "domain.points = 24" in Path("here/symmetry.md").read_text()
    with open("here/symmetry.csv") as stream:
        assert [row["domain.points"] for row in csv.DictReader(stream)] == ["16"] * 8 + ["24"] * 8
    assert records(name, "--workers", 2) == records(name)
    assert not Path("results").exists()


def test_the_function_returns_what_the_command_prints_and_warns_of_a_failure():
    name = write_config(on_grid(ZK, 128, 1e-4, schemes=["lagrangian", "standard"]))
    with pytest.warns(UserWarning, match="lagrangian: the mesh tangled at t = 0"):
        found = kdvrun.symmetry(name, workers=1)
    assert [verdict.preserved for verdict in found.verdicts] == [None] * 4 + [True] * 3 + [False]
    assert not found.ok and found.files == ()
    assert list(map(vars, found.verdicts)) == records(name, status=1)
    done = cli("symmetry", name, "--workers", 1)
    assert done.stdout.count("failed") == 4 and done.stderr.count("failed: lagrangian: ") == 1


@pytest.mark.parametrize(
    "words", [["nothing"], ["cnoidal", "--workers", "0"], ["cnoidal", "--out", "wave.yaml"]]
)
def test_bad_input_has_status_2(words):
    write_config(SHORT)
    done = cli("symmetry", *words)
    assert (done.returncode, done.stdout) == (2, "") and "error: " in done.stderr


@pytest.mark.slow
def test_ctrl_c_stops_it():
    command = [*KDVRUN, "symmetry", mine("slow", 2000), "--plugin", "mine.py"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            next(line for line in child.stderr if "stepping" in line)
            child.send_signal(signal.SIGINT)
            out, err = child.communicate(timeout=60)
        finally:
            child.kill()
    assert (child.returncode, out) == (130, "")
    assert "Interrupted" in err and "Traceback" not in err
