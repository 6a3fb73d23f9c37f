import json
from pathlib import Path

import pytest
import yaml
from manual import saved_file
from support import CNOIDAL, ZK, cli, on_grid, write_config

import kdvrun
from kdvrun.analysis.convergence.study import read_study
from kdvrun.executors import base as executor
from kdvrun.experiment.orders import fitted_order
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.plugins import load_plugin


def study(config, status=0):
    ended = cli("converge", write_config(config), "--workers", 1)
    assert ended.returncode == status, ended.stderr
    assert "nan" not in ended.stdout and max(map(len, ended.stdout.splitlines()), default=0) <= 80
    return read_study(Path("results/wave")).series


@pytest.mark.parametrize("scheme", [*SCHEMES, {"name": "standard", "stepping": "backward-euler"}])
def test_fitted_orders_are_the_declared_ones(scheme):
    space, time = study(on_grid(CNOIDAL, 48, 2e-4, schemes=[scheme]))
    if space.declared is None:
        assert space.fitted > 10
    else:
        assert space.fitted == pytest.approx(space.declared, abs=0.15)
    assert time.fitted == pytest.approx(time.declared, rel=0.1)


def test_a_false_declaration_is_shown_up():
    @kdvrun.register_scheme
    class Boastful(SCHEMES["standard"]):
        name = "boastful"

        def declared_orders(self):
            return 4, 2

    space, time = study(
        on_grid(CNOIDAL, 48, 1e-4, schemes=[{"name": "boastful", "stepping": "backward-euler"}])
    )
    assert (space.fitted, time.fitted) == pytest.approx((2, 1), abs=0.1)


def test_with_no_exact_solution_it_uses_the_converged_one():
    space, _ = study(on_grid(ZK | {"time": {"end": 0.3}}, 256, 1e-3, schemes=["standard"]))
    assert space.fitted == pytest.approx(2, abs=0.1)


def test_rows_stalled_on_the_step_are_left_out():
    config = on_grid(
        CNOIDAL, 64, 1e-3, schemes=[{"name": "geometric", "order": 6, "time_order": 2}]
    )
    space, _ = study(config)
    assert space.rows[-1].stall == "time step" and space.rows[-1].order < 5
    assert space.fitted == pytest.approx(6, abs=0.3)


def test_rows_stalled_on_the_tails_are_left_out():
    soliton = {"initial": {"solution": "soliton", "v": 7}, "domain": {"start": -4, "end": 4}}
    space, _ = study(on_grid(soliton | {"time": {"end": 0.05}}, 64, 1e-4))
    assert [row.stall for row in space.rows[-2:]] == ["tails", "tails"]
    assert space.rows[0].stall is None


def test_a_zero_error_gives_no_order():
    constant = {"initial": {"solution": "constant", "A": 1}, "domain": {"end": 1}}
    space, time = study(on_grid(constant | {"time": {"end": 1}}, 16, 0.01, schemes=["standard"]))
    for series in (space, time):
        assert series.fitted is None
        assert {(row.error, row.order, row.stall) for row in series.rows} == {
            (0, None, "round-off")
        }


@pytest.mark.slow
def test_alpha_dt_squared_stays_fixed():
    study(on_grid(CNOIDAL, 32, 1e-3, schemes=[{"name": "adaptive", "alpha": 5e4}]))
    results = [kdvrun.load_result(file) for file in Path("results/wave/convergence").glob("*.h5")]
    assert len({result.step for result in results}) > 5
    for result in results:
        alpha = yaml.safe_load(result.config)["schemes"][0]["alpha"]
        assert alpha * result.step**2 == pytest.approx(0.05)


def test_sweeps_give_the_ladders_and_further_series():
    sweep = {"domain.points": [20, 40], "time.step": [2e-3, 1e-3], "boost": [0, 1]}
    series = study(CNOIDAL | {"schemes": ["standard"], "sweep": sweep})
    assert [item.sweep["boost"] for item in series] == [0, 0, 1, 1]
    assert [row.points for row in series[0].rows] == [20, 40]
    assert [row.step for row in series[1].rows] == [2e-3, 1e-3]


def test_a_config_with_no_grid():
    rows = json.loads(
        cli("converge", write_config(CNOIDAL | {"schemes": "standard"}), "--json").stdout
    )
    assert {round(row["fitted_order"]) for row in rows} == {2}
    assert all(row["seconds"] > 0 for row in rows)


def test_a_breakdown_on_the_configs_own_grid_fails_the_study():
    space, _ = study(
        on_grid(ZK | {"time": {"end": 0.8}}, 64, 1e-2, schemes=["lagrangian"]), status=1
    )
    assert space.fitted is None and {row.error for row in space.rows} == {None}


def test_fitted_order():
    assert fitted_order([1, 2, 4], [3, 24, 192]) == pytest.approx(3)
    assert fitted_order([1, 2, 4], [0, 0, 1]) is None
    assert fitted_order([2, 2], [1, 3]) is None


def test_a_plateau_of_long_steps_is_not_fitted():
    weak = {"domain": {"end": "2*pi"}, "initial": {"expression": "0.01*cos(x) + 0.01*sin(5*x)"}}
    _, time = study(on_grid(weak | {"time": {"end": 2}}, 32, 1e-3))
    assert time.rows[0].stall == "too coarse" and time.fitted > 3


def test_force_computes_each_run_once(monkeypatch):
    """Every round of a study needs the reference."""
    computed, perform = [], executor.perform

    def counting(job, control):
        computed.append(job.file.name)
        return perform(job, control)

    monkeypatch.setattr(executor, "perform", counting)
    name = write_config(on_grid(ZK | {"time": {"end": 0.05}}, 32, 1e-3, schemes=["standard"]))
    assert cli("converge", name, "--workers", 1).returncode == 0
    first, computed[:] = sorted(computed), []
    assert cli("converge", name, "--workers", 1, "--force").returncode == 0
    assert first and sorted(computed) == first


@pytest.mark.parametrize(
    ("grid", "sweep", "stalls"),
    [
        ((64, 0.25), {"domain.points": [64, 128, 256, 1024]}, [None] * 2 + ["time step"] * 2),
        ((2048, 1), {"time.step": [0.5, 0.25, 0.125, 0.01]}, [None] * 3 + ["mesh"]),
    ],
)
def test_run_leaves_stalled_rows_out_of_its_fit(grid, sweep, stalls):
    soliton = {"initial": {"solution": "soliton", "v": 1}, "domain": {"start": -20, "end": 20}}
    config = on_grid(soliton | {"time": {"end": 5}}, *grid, schemes=["standard"], sweep=sweep)
    records = kdvrun.run(config, workers=1, progress=True).records
    assert [record.stall for record in records] == stalls
    assert records[0].order == pytest.approx(2, abs=0.2)
    summary = Path("results/experiment/summary.md").read_text("utf-8")
    assert f"| {records[0].order:.2f} |" in summary and f"Left out, {stalls[-1]}" in summary


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"domain.points": 24, "time.step": 4e-3},
        {"time.step": 4e-3, "sweep": {"domain.points": [24, 32, 48]}},
        {"time.end": 0.02, "accuracy": 5e-4},
    ],
    ids=str,
)
def test_an_explicit_scheme_gets_shorter_steps_on_finer_grids(changes):
    load_plugin(Path(write_config(saved_file("own-schemes.md", "leapfrog.py"), "leapfrog.py")))
    found = kdvrun.converge(CNOIDAL | {"schemes": ["leapfrog"]}, overrides=changes, workers=1)
    space, time = found.series
    assert found.ok and {row.status for row in space.rows} == {"completed"}
    assert space.rows[-1].points >= 40 and space.rows[-1].stall is None
    assert (space.fitted, time.fitted) == pytest.approx((2, 2), abs=0.25)


def test_an_open_grid_is_studied_with_the_method_that_the_config_names():
    equation = {"cubic": 0.5, "viscosity": 0.05, "dispersion": "0.1 + t/10"}
    config = {"equation": equation, "domain": {"end": "2*pi"}, "time": {"end": 1}}
    found = kdvrun.converge(config | {"initial": {"expression": "cos(x)"}}, workers=1)
    space, time = found.series
    assert space.fitted > 5 and time.fitted == pytest.approx(time.declared, abs=0.4)
    assert time.declared == SCHEMES["spectral"]().declared_orders()[1]
