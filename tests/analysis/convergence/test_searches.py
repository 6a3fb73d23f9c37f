"""A study shows the result of each search that it runs, and runs none that it cannot use."""

import json
from pathlib import Path

import pytest
from support import CNOIDAL, ZK, cli, on_grid

import kdvrun
from kdvrun.analysis.convergence.study import read_study
from kdvrun.errors import RunError
from kdvrun.experiment.tasks import CaseTask


def soliton_in_box(half_length):
    return {
        "initial": {"solution": "soliton", "v": 7},
        "domain": {"start": -half_length, "end": half_length},
        "time": {"end": 0.05},
    }


def converge(config):
    """The study, and the results of the searches that it left in its folder."""
    study = kdvrun.converge(config, out="study", workers=1, progress=True)
    results = map(kdvrun.load_result, Path("study").rglob("*.h5"))
    return study, [result for result in results if result.facts.search_cost is not None]


def notes():
    return Path("study/convergence.md").read_text("utf-8")


def report():
    assert cli("report", "study").returncode == 0
    [page] = Path("study").glob("*.html")
    return page.read_text("utf-8")


@pytest.mark.slow
def test_a_chosen_grid_is_shown_and_reported():
    study, [searched] = converge(CNOIDAL | {"schemes": ["standard"], "accuracy": 1e-3})
    chosen = f"a search chose N = {searched.points} and Δt = {searched.step:.4g}"
    assert chosen in notes() and chosen in report()
    finest = study.series[0].rows[-1]
    assert (finest.points, finest.step) == (searched.points, pytest.approx(searched.step / 4))


def test_only_the_open_part_of_a_grid_is_shown_as_chosen():
    _, [searched] = converge(on_grid(CNOIDAL, 24, None, schemes=["standard"]))
    assert f"a search chose Δt = {searched.step:.4g};" in notes()


def test_schemes_share_the_note_on_their_reference():
    config = on_grid(ZK | {"time": {"end": 0.05}}, 32, 1e-3, schemes=["standard", "spectral"])
    _, [reference] = converge(config)
    grid = f"N = {reference.points} and Δt = {reference.step:.4g}"
    assert notes().count(f"with {grid} (estimated error {reference.estimated_error:.1e})") == 1


def test_a_failed_reference_is_shown_and_fails_the_study(monkeypatch):
    perform = CaseTask.perform

    def failing(task, control):
        if task.model.settings.label == "reference":
            raise RunError("planted")
        return perform(task, control)

    monkeypatch.setattr(CaseTask, "perform", failing)
    study, _ = converge(on_grid(ZK | {"time": {"end": 0.05}}, 32, 1e-3, schemes=["standard"]))
    assert study.failures == ["standard: the reference run ended as error: planted"]
    assert "The search for a converged reference failed" in notes()


def test_the_floor_of_cut_tails_is_shown():
    study, [_] = converge(on_grid(soliton_in_box(4), 64, 1e-4))
    [search] = study.searches
    assert search.level == pytest.approx(study.series[0].rows[-1].rmse, rel=0.5)
    assert f"put the formula {search.level:.1e}" in notes()
    assert read_study(Path("study")).searches == study.searches


def test_no_floor_is_sought_for_tails_far_below_all_errors():
    """The box cuts them at 5e-9, which is above round-off."""
    config = on_grid(soliton_in_box(9), 128, 1e-3, schemes=["standard"])
    study, searched = converge(config | {"sweep": {"time.step": [4e-3, 2e-3, 1e-3]}})
    assert study.ok and not searched and not study.searches


@pytest.mark.parametrize("problem", [ZK, soliton_in_box(4)], ids=["reference", "tails"])
def test_nothing_is_sought_when_every_run_fails(problem):
    scheme = {"name": "standard", "stepping": "forward-euler"}
    study, searched = converge(on_grid(problem | {"time": {"end": 40}}, 64, 0.5, schemes=[scheme]))
    assert {row.status for series in study.series for row in series.rows} == {"diverged"}
    assert not searched and not study.searches


@pytest.mark.slow
def test_a_stored_study_that_lists_no_searches_opens():
    study, _ = converge(on_grid(CNOIDAL, 16, 0.01, schemes=["standard"]))
    file = Path("study/convergence.json")
    stored = json.loads(file.read_text("utf-8"))
    del stored["searches"]
    file.write_text(json.dumps(stored), "utf-8")
    assert read_study(Path("study")).series == study.series
    assert "fitted orders" in report()
