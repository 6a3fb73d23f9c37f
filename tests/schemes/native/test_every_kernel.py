"""Every compiled loop, by whichever way this environment loads it. CI runs this on both."""

import os

import pytest
from support import CNOIDAL, on_grid

import kdvrun
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.native import loader


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("scheme", [*SCHEMES, {"name": "spectral", "time_order": 14}], ids=str)
def test_it_converges_to_a_cnoidal_wave(scheme):
    config = on_grid(CNOIDAL, 16, 1e-4, schemes=[scheme], sweep={"domain.points": [24, 48]})
    coarse, fine = kdvrun.run(config, workers=1).records
    assert fine.rmse < max(coarse.rmse / 3.5, 1e-12) and fine.rmse < 1e-2

    tested = loader.releases_are_tested()
    way = "objects" if tested and os.environ.get("KDVRUN_NATIVE") != "0" else "jitted"
    assert {binder.__module__.rpartition(".")[2] for binder in loader._binders.values()} == {way}
