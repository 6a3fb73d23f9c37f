import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import cli, process

from kdvrun.api.reproduce import write_figure
from kdvrun.experiment.batch import RunOptions
from kdvrun.paper.figures import FIGURES


def marked(axes, marker):
    return next(line for line in axes.lines if line.get_marker() == marker).get_xydata().T


def test_the_stencils_have_ten_six_and_six_points(figures):
    done = cli("figure", 1)
    assert (done.returncode, done.stdout) == (0, "results/figure1.png\n")
    assert FIGURES[1].caption in " ".join(done.stderr.split())
    for marker, old, new in (("o", 5, 5), ("s", 5, 1), ("x", 1, 5)):
        assert marked(figures[0].axes[0], marker)[1].tolist() == [0] * old + [1] * new
    assert Image.open("results/figure1.png").width == 1400


@pytest.mark.slow
def test_the_boost_is_stated_and_moves_only_the_standard_scheme(figures):
    done = cli("figure", 3, "--out", "here", "--workers", 1, "--json")
    assert json.loads(done.stdout) == [{"kind": "figure3", "file": "here/figure3.png"}]
    gaps = []
    for axes in figures[0].axes:
        box = axes.get_legend()
        assert box.get_texts()[2].get_text().startswith("boosted by 400,")
        exact, (x, rest), boosted = marked(axes, "None"), marked(axes, "o"), marked(axes, "x")
        assert exact[1].max() == pytest.approx(12, abs=0.1)  # 3κ²
        assert np.abs(rest - np.interp(x, *exact)).max() < 0.11
        gaps.append(np.abs(np.interp(x, *boosted) - rest).max())
        points = axes.transData.transform(np.vstack([line.get_xydata() for line in axes.lines]))
        assert box.get_window_extent().count_contains(points) == 0
    assert gaps[0] > 3 and gaps[1] < 1e-9


@pytest.mark.parametrize(
    ("number", "form", "again"), [(3, "png", process), (1, "pdf", cli), (1, "svg", cli)]
)
@pytest.mark.slow
def test_a_second_run_writes_the_same_bytes(number, form, again):
    contents = write_figure(number, Path("a"), RunOptions(1), form).read_bytes()
    assert again("figure", number, "--format", form, "--out", "b", "--workers", 1).returncode == 0
    assert Path(f"b/figure{number}.{form}").read_bytes() == contents
    assert not any(word in contents for word in (b"Matplotlib", b"CreationDate", b"dc:date"))


def test_a_failed_run_is_not_drawn():
    done = cli("figure", 3, "--set", "schemes.stepping=forward-euler", "--set", "time.step=1e-3")
    assert done.returncode == 1 and "diverged" in done.stderr and not done.stdout
    assert not list(Path().rglob("figure*"))


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ([4], "1 to 3"),
        ([1, "--set", "time.end=1"], "leave out --set"),
        ([3, "--set", "time.stop=1"], "time"),
        ([3, "--set", f"sweep.boost={list(range(9))}"], "at most 16"),
        ([3, "--out", "three.png"], "--format"),
    ],
)
def test_a_mistake_is_explained_before_anything_is_computed(words, advice):
    done = cli("figure", *words)
    assert done.returncode == 2 and advice in done.stderr and not list(Path().iterdir())
