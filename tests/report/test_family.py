"""Gauges, further terms and open ends, in files, pictures and the report."""

import re

import numpy as np
import pytest
from picture_support import SOLITON, curve, drawn, ran, soliton
from support import cli

import kdvrun


def test_gauges_are_drawn_and_written_beside_the_result():
    output = {"frames": 3, "gauges": [-1, 0.5], "points": 40}
    units = {"x": "m", "t": "s", "u": ";=1+1"}
    config = SOLITON | {"schemes": ["spectral"], "output": output, "units": units}
    [record] = kdvrun.run(config, workers=1).records
    file = record.file.with_name(f"{record.file.stem}-gauges.csv")
    header = file.read_text("utf-8").splitlines()[0]
    assert header == "t (s),u at x = -1 m (;'=1+1),u at x = 0.5 m (;'=1+1)"
    t, *u = np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)
    assert np.array_equal(u, record.load().gauge_u)
    assert np.abs(u - soliton(t, np.array([[-1], [0.5]]))).max() < 1e-4
    figure = drawn("gauges", record, tlim=(0.1, 0.4))
    for axes, x in zip(figure.axes, output["gauges"], strict=True):
        t, u = curve(figure, axes, "spectral")
        assert axes.get_title("left") == f"$x = {x}$ m" and t[0] <= 0.1 < t[1]
        assert np.abs(u - soliton(t, x)).max() < 1e-4
    with pytest.raises(kdvrun.InputError, match="output.points"):
        drawn("mesh", record)
    file.unlink()
    assert kdvrun.run(config, workers=1).records[0].reused and file.exists()


@pytest.mark.slow
def test_the_report_shows_the_terms_and_the_drift_what_they_do_not_keep():
    equation = {"viscosity": "0.1*t", "cubic": 0.5}
    config = SOLITON | {"initial": {"expression": "sech(x)^2"}, "equation": equation}
    folder = ran(config, schemes=["spectral"], output={"frames": 6, "gauges": [0]})
    titles = [axes.get_title("left") for axes in drawn("drift", folder).axes]
    assert ["not conserved" in title for title in titles] == [False, True, True]
    assert cli("report", folder).returncode == 0
    page = (folder / "report.html").read_text("utf-8")
    shown = re.sub("<.*?>|&ensp;", "", re.search('<p class="equation">.*', page)[0])
    assert shown == "ut + a u ux + a₂ u² ux + b uxxx − ν uxx = 0, a = 1, a₂ = 0.5, b = 1, ν = 0.1*t"
    assert "changes these too: Δl2, Δenergy." in page
    assert "at each gauge" in page and "paths of the nodes" not in page


def test_the_drift_names_the_integral_that_bbm_keeps():
    config = SOLITON | {"initial": {"expression": "sech(x)^2"}, "equation": {"mixed_dispersion": 1}}
    l2 = drawn("drift", ran(config, schemes=["spectral"])).axes[1]
    assert l2.get_title("left") == r"Relative change in $\int\, (u^2 + \mu u_x^2)\,dx$"
