"""Plots and reports of what `kdvrun converge` leaves."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from picture_support import curve, drawn, legend, ran
from support import CNOIDAL, cli, on_grid, write_config

from kdvrun.analysis.convergence.study import Row, read_study, write_study

CONFIG = on_grid(CNOIDAL, 32, 0.01, schemes=["standard", "spectral"])


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    config = write_config(CONFIG, folder / "wave.yaml")
    assert cli("converge", config, "--out", folder, "--workers", 1).returncode == 0
    return folder


@pytest.fixture
def out(original):
    return Path(shutil.copytree(original, "out"))


@pytest.mark.slow
def test_the_overview_shows_points_steps_and_seconds_with_the_declared_slopes(out):
    figure = drawn("overview", out)
    space, time, cost = figure.axes
    for series in read_study(out).series:
        rows = [row for row in series.rows if row.error]
        axes, size = (space, "points") if series.refined == "space" else (time, "step")
        points = curve(figure, axes, series.label).T.tolist()
        assert all([getattr(row, size), row.error] in points for row in rows)
        points = [point for line in cost.lines for point in line.get_xydata().tolist()]
        assert all([row.seconds, row.rmse] in points for row in rows)
    for axes, slopes in ((space, [-2]), (time, [2, 4])):
        guides = [line.get_xydata() for line in axes.lines if line.get_gid() == "guide"]
        assert [np.polyfit(*np.log(guide).T, 1)[0] for guide in guides] == pytest.approx(slopes)


def test_a_failed_row_is_a_cross_and_a_stalled_one_is_hollow(out):
    study = read_study(out)
    study.series[0].rows = [
        Row(8, 0.1, status="diverged"),
        *(Row(points, 0.1, points**-2) for points in (16, 32)),
        Row(64, 0.1, 5e-4, stall="time step"),
    ]
    write_study(study, out)
    figure = drawn("convergence", out, only=["standard"])
    assert "spectral" not in legend(figure)
    line, hollow, cross = figure.axes[0].lines[:3]
    assert np.isnan(line.get_ydata()[0]) and (cross.get_marker(), *cross.get_xdata()) == ("X", 8)
    assert (hollow.get_markerfacecolor(), *hollow.get_xdata()) == ("white", 64)


@pytest.mark.slow
def test_the_overview_is_of_the_later_command_in_the_same_colours(out):
    studied = legend(drawn("convergence", out))
    done = cli("plot", out, "--kind", "profiles")
    assert done.returncode == 2 and "kdvrun run" in done.stderr
    ran(CONFIG, out)
    os.utime(out / "convergence.json", (0, 0))
    waves = legend(drawn("overview", out))
    assert "exact solution" in waves
    assert all(waves[name] == studied[name] for name in CONFIG["schemes"])


def test_the_report_of_a_study(out):
    assert cli("report", out).returncode == 0
    page, study = (out / "report.html").read_text("utf-8"), read_study(out)
    assert page.count("<table>") == 5 and page.count("<img") == 1
    assert f">{study.series[0].fitted:.2f}<" in page and "name: spectral" in page
    assert f"NumPy {np.__version__}" in page and 'id="slider"' not in page
