"""The pictures of an ensemble show what its parameters imply."""

from pathlib import Path

import numpy as np
import pytest
from ensembles import SINES, arrays, make
from support import cli

import kdvrun
from kdvrun.analysis.ensemble import crests


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """One sine in each member, of which those with c above 0.9 fail."""
    data = {"expression": "c*sin(3*x + sum(A*m)) + 0*log(0.9 - c)"}
    config = SINES | {"initial": data, "equation": {"nonlinearity": 1e-9}, "units": {"x": "m"}}
    with pytest.warns(UserWarning, match="failed"):
        return make(config, tmp_path_factory.mktemp("ensemble"), size=24, domain__points=32)


@pytest.mark.slow
def test_the_overview_leaves_out_failed_members(outcome):
    stored = arrays(outcome)
    c, u = (stored[key][stored["completed"]] for key in ("parameter_c", "u"))
    figure = kdvrun.plot(outcome, only=[1])
    members, mean, spectrum, heights = figure.axes
    assert f"{24 - len(c)} failed" in figure.get_suptitle() and mean.get_xlabel() == "$x$ (m)"
    assert members.lines[0].get_ydata().max() == pytest.approx(stored["parameter_c"][1], rel=1e-4)
    assert mean.lines[1].get_ydata() == pytest.approx(u[:, -1].mean(axis=0))
    band = mean.collections[1].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((u[:, -1].mean(axis=0) + u[:, -1].std(axis=0)).max())
    k, variance = spectrum.lines[1].get_data()
    assert (k[variance.argmax()], variance.max()) == pytest.approx((3, np.mean(c**2) / 2))
    height, share = heights.lines[1].get_data()
    assert np.interp(np.sort(c) - 1e-3, height, share) == pytest.approx(
        1 - np.arange(len(c)) / len(c), abs=0.05
    )


def test_crests_lie_between_nodes_and_across_the_seam():
    x = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    assert crests(np.cos(2 * x + 0.1) + 1e-6 * np.cos(9 * x), True) == pytest.approx([1, 1], 1e-5)
    assert len(crests(np.cos(2 * x), False)) == 1 and len(crests(np.ones(24), True)) == 0


def test_the_command_writes_a_file_for_each_kind(outcome):
    words = ["--kind", "crests,members", "--time", 0, "--dpi", 40, "--out", "pictures"]
    written = cli("plot", outcome.file.parent, *words).stdout.split()
    assert written == ["pictures/ensemble-crests.png", "pictures/ensemble-members.png"]
    assert all(Path(name).stat().st_size > 1000 for name in written)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "mesh"}, "--member"),
        ({"only": "24"}, "0 to 23"),
        ({"time": 3}, "outside the run"),
        ({"kind": "spectrum", "xlim": (0, 1)}, "--xlim is for"),
        ({"kind": "mean", "only": 1}, "--only is for"),
        ({"tlim": (0, 1)}, "give --time"),
        ({"format": "gif"}, "no animation"),
        ({"kind": "all", "out": "one.png"}, "give a folder"),
    ],
)
def test_an_option_that_cannot_be_met_is_refused(outcome, options, words):
    with pytest.raises(kdvrun.InputError, match=words):
        kdvrun.plot(outcome, **options)
