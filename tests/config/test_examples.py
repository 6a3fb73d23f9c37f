"""The examples do what their comments say."""

import json

import numpy as np
import pytest
from support import ROOT, cli

import kdvrun


def run(name):
    assert cli("new", "mine/wave.yaml", "--from", name).returncode == 0
    done = cli("run", "mine/wave.yaml", "--json", "--workers", 1)
    (record,) = json.loads(done.stdout)
    assert (done.returncode, record["warnings"]) == (0, [])
    plotted = cli("plot", record["file"], "--kind", "spacetime", "--dpi", 40)
    assert plotted.returncode == 0 and "warning" not in plotted.stderr
    return kdvrun.load_result(record["file"])


def crests(result, above):
    x = np.linspace(result.start, result.start + result.period, 100_000)
    u = result.evaluate(x)
    return u[1:-1][(u[1:-1] > u[:-2]) & (u[1:-1] > u[2:]) & (u[1:-1] > above)]


def test_starter():
    assert crests(run("starter"), 0.1) == pytest.approx([4 / 3, 16 / 3], rel=1e-3)


def test_textbook():
    assert crests(run("textbook"), 0.1) == pytest.approx([2, 8, 18], rel=1e-4)


@pytest.mark.slow
def test_water_tank():
    table = ROOT / "configs" / "examples" / "water_tank.csv"
    x, u = np.loadtxt(table, delimiter=",", skiprows=3, unpack=True)
    assert u == pytest.approx(0.015 * np.exp(-((x - 6) ** 2)), abs=5e-11)
    result = run("water_tank")
    predicted = [
        one["height"] for one in json.loads(cli("solitons", "water_tank", "--json").stdout)
    ]
    assert result.period == 50
    assert crests(result, 0.01)[::-1] == pytest.approx(predicted[:2], rel=1e-2)


def test_dispersive_shock():
    heights = crests(run("dispersive_shock"), 0.1)
    assert len(heights) >= 8 and 1.85 < heights[-1] < 2


def test_recurrence():
    power = np.abs(np.fft.rfft(run("recurrence").u)) ** 2
    first_mode = power[:, 1] / power.sum(axis=1)
    assert first_mode.min() < 0.1 and first_mode[-1] > 0.7
