"""The ensemble file that release 1.0 wrote keeps opening."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from ensembles import make, same, soliton
from support import DATA

import kdvrun
from kdvrun.notices import UNCLASSIFIED
from kdvrun.storage.ensemblefile import open_ensemble
from kdvrun.storage.member_messages import FAILURE, WARNING
from kdvrun.storage.members import EnsembleLayout

RELEASED = DATA / "ensemble-1.0.h5"
"""Four solitons of random speeds v on 24 points. The data of member 2 were refused."""


def test_it_holds_every_member_intact_with_its_messages():
    layout = EnsembleLayout({"time": 3, "node": 24}, {"v": None}, "double")
    with open_ensemble(RELEASED) as found:
        records = np.array(list(found.intact_records(layout, np.ones(4, bool))))
        failure, warning = found.messages()
        assert (found.name, found.size) == ("solitons", 4)
    assert records["completed"].tolist() == [True, True, False, True]
    assert np.isnan(records["u"][2]).all() and records["parameter_v"][2] > 1.5
    for member in records[records["completed"]]:
        exact = soliton(member["parameter_v"], member["t"][:, None], member["x"])
        assert np.abs(member["u"] - exact).max() < 1e-6
    assert (failure.kind, failure.members, failure.code) == (FAILURE, [2], UNCLASSIFIED)
    assert (warning.kind, warning.members, warning.code) == (WARNING, [0, 1, 3], UNCLASSIFIED)
    assert "initial data are nan" in failure.text and "24 points are too few" in warning.text


@pytest.mark.slow
def test_it_is_plotted():
    figure = kdvrun.plot(RELEASED, out="overview.png", dpi=40)
    with open_ensemble(RELEASED) as found:
        mean = found.column("u", 0, 4)[[0, 1, 3], -1].mean(axis=0)
    assert "1 failed" in figure.get_suptitle() and Path("overview.png").exists()
    assert figure.axes[1].lines[1].get_ydata() == pytest.approx(mean)


def test_its_config_runs_again_beside_it_and_draws_the_same_members():
    Path("out").mkdir()
    shutil.copy(RELEASED, "out/ensemble.h5")
    with open_ensemble(RELEASED) as found:
        config, identity = yaml.safe_load(found.config), found.identity
        speeds = found.column("parameter_v", 0, 4)
    with pytest.warns(UserWarning) as said:
        outcome = make(config)
    assert "version of kdvrun; it is kept as" in str(said[0].message)
    assert same(RELEASED, f"out/ensemble-{identity}-4.h5")
    with open_ensemble(outcome.file) as found:
        assert np.array_equal(found.column("parameter_v", 0, 4), speeds)
