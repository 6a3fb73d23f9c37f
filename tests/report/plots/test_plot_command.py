"""`kdvrun plot`: its files, and what it says to mistakes."""

import json
import os
import re
import shutil
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from picture_support import SOLITON, curve, drawn, legend, ran
from PIL import Image
from support import ROOT, cli, process

from kdvrun.experiment.records import read_manifest, write_manifest
from kdvrun.report.plots.kinds import ENSEMBLE_PICTURES, RESULT_PICTURES
from kdvrun.report.plots.kinds.drift import DRIFT
from kdvrun.report.plots.kinds.mesh import MESH
from kdvrun.report.plots.opening import open_collection
from kdvrun.report.plots.view import View
from kdvrun.storage.resultwriter import write_result


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return ran(SOLITON, tmp_path_factory.mktemp("soliton"))


@pytest.fixture
def out(original):
    return Path(shutil.copytree(original, "out"))


def test_the_help_and_the_manual_name_every_kind():
    option = cli("plot", "--help").stdout.split("--kind KIND")[1].split("--format")[0]
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("pictures.md", "ensembles.md"))
    names = {kind.name for kind in (*RESULT_PICTURES.kinds, *ENSEMBLE_PICTURES.kinds)}
    assert names - set(re.findall(r"\w+", option)) == set()
    assert names - set(re.findall(r"`(\w+)`", manual)) == set()


def test_an_unused_option_is_sent_only_to_kinds_that_can_be_drawn(out):
    said = cli("plot", out, "--kind", "drift", "--xlim", "0,1").stderr
    assert "--kind profiles" in said and "--kind bed" not in said


@pytest.mark.slow
def test_the_overview_needs_no_display_and_ignores_the_users_matplotlibrc(out):
    Path("matplotlibrc").write_text("backend: TkAgg\ntext.usetex: True\nsavefig.bbox: tight\n")
    done = process("plot", out, "--dpi", 50, env=os.environ | {"DISPLAY": "", "PATH": ""})
    assert (done.returncode, done.stdout) == (0, "out/overview.png\n")
    assert Image.open("out/overview.png").width == 450


@pytest.mark.slow
def test_sparse_frames_are_told_with_a_number_that_mends_the_track():
    config = SOLITON | {"schemes": ["spectral"], "time": {"end": 30, "step": 1e-2}}
    said = cli("plot", ran(config), "--kind", "overview,spacetime", "--dpi", 40).stderr
    (frames,) = re.findall(r"output\.frames=(\d+)", said)
    assert cli("report", "out").returncode == 0
    assert "output.frames=" in Path("out/report.html").read_text()
    folder = ran(config, output={"frames": int(frames)})
    assert "output.frames" not in cli("plot", folder, "--dpi", 40).stderr
    (image,) = drawn("spacetime", folder).axes[0].images
    assert image.get_array().max(axis=1).min() > 0.95 * 6


@pytest.mark.slow
def test_all_kinds_that_apply_go_to_a_folder(out):
    done = cli("plot", out, "--kind", "all", "--out", "a/b", "--dpi", 40, "--json")
    files = {item["kind"]: Path(item["file"]) for item in json.loads(done.stdout)}
    assert list(files) == ["overview", "profiles", "spacetime", "mesh", "drift", "animation"]
    assert set(Path("a/b").iterdir()) == set(files.values())
    fixed = open_collection(out).with_view(View(only=("standard",)))
    assert not MESH.applies(fixed) and DRIFT.applies(fixed)
    assert all(np.asarray(Image.open(path).convert("L")).std() > 10 for path in files.values())


@pytest.mark.parametrize(("name", "start"), [("a.pdf", b"%PDF"), ("a.SVG", b"<?xml")])
def test_the_name_of_the_file_picks_the_format(out, name, start):
    assert cli("plot", out, "--kind", "mesh", "--out", name).returncode == 0
    assert Path(name).read_bytes().startswith(start)


def test_one_files_picture_is_named_after_it_and_has_the_size_asked_for(out):
    (file,) = out.glob("standard*.h5")
    done = cli("plot", file, "--kind", "profiles", "--size", "5x4", "--dpi", 60, "--time", "1/5")
    assert done.stdout == f"out/{file.stem}-profiles.png\n"
    assert Image.open(done.stdout.strip()).size == (300, 240)


def test_the_crest_in_the_gif_moves_steadily_to_the_right():
    folder = ran(SOLITON, schemes=["standard"], time={"end": 4, "step": 1e-2})
    assert cli("plot", folder, "--out", "wave.gif").returncode == 0
    gif, crests = Image.open("wave.gif"), []
    assert gif.n_frames == 6 and gif.info["loop"] == 0
    for k in range(6):
        gif.seek(k)
        pixels = np.asarray(gif.convert("RGB"), int)
        rows, columns = np.nonzero(np.abs(pixels - (0xE6, 0x9F, 0)).sum(axis=2) < 90)
        assert pixels[0, 0].tolist() == [255, 255, 255]
        crests.append(columns[rows < rows.min() + 15].mean())
    assert np.diff(crests).min() > 40 and np.ptp(np.diff(crests)) < 4


def test_only_takes_a_whole_label_before_a_part_of_one():
    labels = ["plain", "plain cons", "other"]
    folder = ran(SOLITON, schemes=[{"name": "standard", "label": label} for label in labels])
    assert list(legend(drawn("drift", folder, only=["plain"]))) == ["plain"]
    assert list(legend(drawn("drift", folder, only=["CONS", "oth"]))) == labels[1:]


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["nowhere"], "no result file or folder"),
        (["."], "such as out"),
        (["out/summary.csv"], "not a kdvrun result"),
        (["out", "--kind", "profile"], "Did you mean 'profiles'"),
        (["out", "--kind", "mesh", "--kind", "convergence"], "kdvrun converge"),
        (["out", "--kind", "sweep"], "no sweep"),
        (["out", "--only", "standrad"], "Did you mean 'standard'"),
        (["out", "--time", "7"], "from 0 to 0.5"),
        (["out", "--time", "soon"], "--time"),
        (["out", "--time", "0.1", "--kind", "drift"], "--kind profiles"),
        (["out", "--xlim", "5,-5"], "the lower and the upper"),
        (["out", "--ulim", "1"], "as in -5,5"),
        (["out", "--xlim", "20,30"], "from -12 to 12"),
        (["out", "--tlim", "0,nan"], "--tlim"),
        (["out", "--tlim", "0,1", "--kind", "profiles"], "--kind spacetime"),
        (["out", "--kind", "gauges"], "output.gauges"),
        (["out", "--size", "1920x1080"], "inches"),
        (["out", "--kind", "mesh", "--size", "30x30", "--dpi", "1200"], "pixels"),
        (["out", "--format", "gif", "--dpi", "600"], "pixels"),
        (["out", "--size", "3x2", "--title", "long " * 40], "raise --size"),
        (["out", "--out", "a.jpg"], "png, pdf, svg, gif"),
        (["out", "--out", "a.png", "--format", "pdf"], "give one of them"),
        (["out", "--out", "a.png", "--kind", "all"], "give a folder"),
        (["out", "--out", "a.png", "--kind", "animation"], ".gif"),
        (["out", "--format", "gif", "--kind", "mesh"], "only the animation"),
        (["out", "--kind", "mesh", "--out", "out/summary.csv/a.png"], "--out"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(out, words, advice):
    before = set(Path().rglob("*"))
    done = cli("plot", *words)
    assert done.returncode == 2 and advice in done.stderr
    assert set(Path().rglob("*")) == before


def test_cases_with_no_file_or_a_damaged_one_are_named_and_the_rest_is_drawn():
    folder = ran(SOLITON, schemes=["standard", "lagrangian", "adaptive"])
    outcome = read_manifest(folder)
    outcome.records[1] = replace(outcome.records[1], file=None, status="interrupted")
    write_manifest(outcome)
    outcome.records[2].file.write_bytes(b"junk")
    collection = open_collection(folder)
    assert len(collection.runs) == 1
    assert [notice.code for notice in collection.notices] == ["result-unreadable"]
    done = cli("plot", folder, "--kind", "mesh", "--dpi", 40)
    assert done.returncode == 0 and "warning: adaptive is not drawn" in done.stderr
    heading = drawn("mesh", folder).get_suptitle()
    assert "1 of 3 cases" in heading and "lagrangian is not (interrupted)" in heading
    outcome.records[0].file.unlink()
    done = cli("plot", folder)
    assert done.returncode == 2 and "no case has frames" in done.stderr


def test_the_files_of_a_killed_run_are_drawn_without_a_manifest(out):
    (out / "experiment.json").unlink()
    assert set(legend(drawn("drift", out))) == {"standard", "lagrangian"}


@pytest.mark.slow
def test_a_large_file_is_read_a_frame_at_a_time_and_keeps_its_crest(out):
    points, frames = 50_000, 120
    facts = replace(read_manifest(out).records[0].load().facts, points=points)
    x = np.linspace(-12, 12, points, endpoint=False)[None]
    blocks = (
        dict.fromkeys(["t", "momentum", "l2", "energy"], np.array([t]))
        | {"x": x, "u": 9.0 * (np.arange(points) == 12_345 + k)[None]}
        for k, t in enumerate(np.linspace(0, 0.5, frames))
    )
    write_result(Path("large.h5"), facts, frames, blocks)
    figure = drawn("profiles", "large.h5")
    assert curve(figure, figure.axes[0], "standard")[1].max() == 9
    tracemalloc.start()
    try:
        image = drawn("spacetime", "large.h5", size=(4, 3)).axes[0].images[0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert image.get_array().max(axis=1).min() >= 4.5 and image.get_clim() == (0, 9)
    assert peak < 8 * points * frames  # less than u alone
