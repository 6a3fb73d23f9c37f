"""`kdvrun report`, read as a file."""

import html
import io
import re
from base64 import b64decode
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from picture_support import SOLITON, TANGLING, ran, slider_waves, soliton
from PIL import Image
from support import cli, write_config

import kdvrun
from kdvrun.experiment.records import read_manifest, write_manifest
from kdvrun.report.page.markup import shrunk
from kdvrun.report.page.slider import slider_data
from kdvrun.report.plots.opening import open_collection


def report(folder):
    done = cli("report", folder)
    assert (done.returncode, done.stdout) == (0, f"{folder}/report.html\n")
    return (folder / "report.html").read_text("utf-8")


def section(page, name):
    return html.unescape(re.search(f'<section id="{name}">(.*?)</section>', page, re.S)[1])


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = ran(SOLITON, tmp_path_factory.mktemp("swept"), sweep={"domain.points": [64, 96]})
    return read_manifest(folder), report(folder)


@pytest.mark.slow
def test_it_holds_the_tables_the_plots_the_command_and_the_versions(swept):
    outcome, page = swept
    for record in outcome.records:
        assert f">{record.rmse:.2e}<" in section(page, "tables")
    assert "Fitted order" in section(page, "tables")
    pictures = re.findall('src="data:image/png;base64,(.*?)"', section(page, "plots"))
    assert len(pictures) == 5  # convergence, profiles, space-time, mesh and drift
    assert all(Image.open(io.BytesIO(b64decode(data))).width > 900 for data in pictures)
    for fact in (outcome.command, f"kdvrun {kdvrun.__version__}", f"NumPy {np.__version__}"):
        assert fact in section(page, "provenance")


@pytest.mark.slow
def test_it_refers_to_nothing_outside_itself(swept):
    links = re.findall(r'(?:src|href)="(.{0,5})', swept[1])
    assert links and all(link.startswith(("#", "data:")) for link in links)
    assert not re.search(r"https?:|url\(|@import", swept[1])


@pytest.mark.slow
def test_its_settings_run_the_same_experiment_again(swept):
    outcome, page = swept
    config = re.search("<pre>(.*)</pre>", section(page, "settings"), re.S)[1]
    again = kdvrun.run(write_config(config), out="again", workers=1, progress=True)
    assert again.configs == outcome.configs
    assert [item.rmse for item in again.records] == [item.rmse for item in outcome.records]


@pytest.mark.slow
def test_the_slider_holds_the_wave_at_every_time(swept):
    t, x, waves = slider_waves(swept[1])
    np.testing.assert_allclose(t, np.linspace(0, 0.5, 6))
    assert len(waves) == 5
    assert np.abs(waves["exact solution"] - soliton(t[:, None], x)).max() < 5e-3
    result = swept[0].records[-1].load()
    assert (
        np.abs(waves["lagrangian, N = 96"] - [result.evaluate(x, time) for time in t]).max() < 5e-3
    )


@pytest.mark.slow
def test_failures_and_warnings_are_shown_and_a_failed_run_ends_in_the_slider():
    explicit = {"name": "standard", "stepping": "forward-euler", "label": "explicit"}
    folder = ran(TANGLING, schemes=["lagrangian", explicit])
    page, (failed, warned) = report(folder), read_manifest(folder).records
    assert "1 of 2 cases completed" in page and failed.message in section(page, "failures")
    assert warned.warnings[0] in section(page, "warnings")
    t, _, waves = slider_waves(page)
    assert (np.isfinite(waves["lagrangian"]).all(axis=1) == (t <= failed.time)).all()


@pytest.mark.slow
def test_a_huge_interrupted_sweep_makes_a_small_page():
    outcome = read_manifest(ran(SOLITON))
    lost = replace(outcome.records[0], file=None, status="interrupted", rmse=None, label="&" * 200)
    outcome.records = [
        replace(lost, sweep={"initial.v": k}, warnings=[f"{k} " * 500]) for k in range(10_000)
    ]
    outcome.configs, outcome.interrupted = outcome.configs[:1] * 10_000, True
    write_manifest(outcome)
    page = report(outcome.folder)
    assert "0 of 10000 cases completed. The experiment was interrupted" in page
    assert "of 10000 rows" in page and len(page.encode()) < 1e6


@pytest.mark.slow
def test_the_slider_and_the_pictures_have_budgets():
    folder = ran(SOLITON, schemes=["spectral"] * 6, output={"frames": 251})
    data = slider_data(open_collection(folder).runs)
    assert (data["times"][0], data["times"][-1]) == (0, 0.5) and len(str(data)) < 1.8e6
    stream = io.BytesIO()
    noise = np.random.default_rng(1).integers(0, 255, (700, 900), "u1")
    Image.fromarray(noise).save(stream, "PNG")
    assert len(shrunk(stream.getvalue())) <= 320_000 < stream.tell()


def test_mistakes_are_explained():
    folder = ran(SOLITON)
    done = cli("report", folder, "--out", "report.pdf")
    assert done.returncode == 2 and ".html" in done.stderr
    Path(folder, "experiment.json").write_text("{")
    done = cli("report", folder)
    assert done.returncode == 2 and "damaged" in done.stderr
    Path(folder, "experiment.json").unlink()
    done = cli("report", folder)
    assert done.returncode == 2 and "kdvrun plot" in done.stderr
