"""The housekeeping that cases and ensembles share."""

from pathlib import Path

import pytest
from ensembles import make

import kdvrun
from kdvrun.experiment.disk import format_bytes, set_aside


def test_a_size_has_the_largest_unit_that_it_fills():
    sizes = [format_bytes(size) for size in (500, 1e6, 2.5e9, 4e15)]
    assert sizes == ["0.5 kB", "1.0 MB", "2.5 GB", "4000.0 TB"]


def test_setting_a_file_aside_overwrites_nothing():
    Path("kept.h5").write_text("earlier")
    Path("kept-2.h5").symlink_to("nowhere")
    Path("bad.h5").write_text("bad")
    notice = set_aside(Path("bad.h5"), "kept.h5", "bad.h5 is damaged")
    assert str(notice) == "bad.h5 is damaged; it is kept as kept-3.h5"
    assert (Path("kept.h5").read_text(), Path("kept-3.h5").read_text()) == ("earlier", "bad")


def test_an_ensemble_finds_a_file_in_the_place_of_its_scratch_folder():
    Path("out").mkdir()
    Path("out/.partial").touch()
    with pytest.raises(kdvrun.InputError, match="cannot write to the folder out/.partial"):
        make()
