"""Tables and pictures know a model only by its `Presentation` and its `StoredCase`."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from picture_support import SOLITON, legend, ran, soliton
from support import cli

import kdvrun
from kdvrun import models
from kdvrun.experiment.records import read_manifest
from kdvrun.models.base import Model, Presentation, Statement
from kdvrun.models.stored import Bed, StoredCase
from kdvrun.report.plots.kinds import RESULT_PICTURES
from kdvrun.report.plots.kinds.overview import OVERVIEW_LAYOUTS
from kdvrun.report.tables.summary import TABLE_LAYOUTS, write_summary

KINDS = tuple(kind.name for kind in RESULT_PICTURES.kinds)


class StoredTank(StoredCase):
    """A case with a bed, an exact wave and a measurement, but with no driving record."""

    box = (-12, 12)
    span = (0, 0.5)
    failure_time = profile_time = None
    has_initial_data = True
    exact = staticmethod(soliton)
    bed = Bed(np.array([-12.0, 12.0]), np.array([2.0, 1.0]))

    def crest_speed(self, level, crest):
        return 2.0

    def measurements(self, place):
        t = np.linspace(*self.span, 20)
        return [np.array([t, soliton(t, place)])]


class Tank(Model):
    """A third model, whose config shares no block with the others. It has only what reports use."""

    marks = ("tank",)
    presentation = Presentation("Tank", "h", "errors", "bed", KINDS)
    reopen = StoredTank

    @classmethod
    def method(cls, config):
        return config["tank"]

    @classmethod
    def has_gauges(cls, config):
        return True

    @classmethod
    def conserved(cls, config):
        return frozenset({"momentum"})

    @classmethod
    def statement(cls, configs):
        return Statement(words="Waves in a tank")


@pytest.mark.parametrize("model", models.MODELS)
def test_a_presentation_names_only_what_exists(model):
    presentation = model.presentation
    assert presentation.tables in TABLE_LAYOUTS and presentation.overview in OVERVIEW_LAYOUTS
    assert {*presentation.pictures, *presentation.on_request, *presentation.refusals} == set(KINDS)


@pytest.mark.slow
def test_a_further_model_gets_the_tables_and_pictures_that_it_names(monkeypatch):
    monkeypatch.setattr(models, "MODELS", (*models.MODELS, Tank))
    folder = ran(SOLITON, schemes=["spectral"], output={"frames": 6, "gauges": [0.5]})
    [gauges] = folder.glob("*-gauges.csv")
    gauges.unlink()
    write_summary(replace(read_manifest(folder), configs=[{"tank": "steel"}]))
    assert "| Tank |" in (folder / "summary.md").read_text("utf-8") and gauges.exists()

    figures = kdvrun.plot(folder, "all", dpi=30)
    assert set(KINDS) - set(figures) == {"convergence", "sweep", "mesh", "section", "statistics"}
    assert figures["profiles"].axes[0].get_ylabel() == "$h$"
    assert "reference" in legend(figures["profiles"])
    assert list(legend(figures["gauges"])) == ["spectral", "measured"]
    assert cli("report", folder).returncode == 0
    assert "Waves in a tank" in (folder / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_files_of_two_models_in_one_folder_get_what_suits_both():
    ran(SOLITON, "mixed", schemes=["spectral"])
    Path("mixed/experiment.json").unlink()
    [shelf] = kdvrun.run("shelf", overrides={"accuracy": 1e-3}, workers=1).records
    for file in shelf.file.parent.glob(f"{shelf.file.stem}*"):
        shutil.copy(file, "mixed")
    figures = kdvrun.plot("mixed", "all,profiles", dpi=30)
    assert list(figures) == ["overview", "spacetime", "gauges", "animation", "profiles"]
    assert figures["profiles"].axes[-1].get_xlabel() == "$x$"
    with pytest.raises(kdvrun.InputError, match="does not suit"):
        kdvrun.plot("mixed", "mesh")
