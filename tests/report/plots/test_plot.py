"""What the plots show, read back from their artists."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from picture_support import HOSTILE, SOLITON, TANGLING, curve, drawn, legend, ran, soliton
from support import CNOIDAL, on_grid, rms

import kdvrun
from kdvrun.experiment.records import read_manifest
from kdvrun.schemes import SCHEMES


@pytest.fixture(scope="module")
def tangled(tmp_path_factory):
    return ran(TANGLING, tmp_path_factory.mktemp("tangled"))


@pytest.mark.slow
def test_every_scheme_is_drawn_over_the_exact_wave_with_its_error():
    folder = ran(SOLITON, schemes=list(SCHEMES))
    figure = drawn("profiles", folder)
    waves, errors = figure.axes
    x, u = curve(figure, waves, "exact solution")
    np.testing.assert_allclose(u, soliton(0.5, x), atol=1e-9)
    for record in read_manifest(folder).records:
        x, u = curve(figure, waves, record.label)
        assert (x[0], x[-1]) == (-12, 12) and (np.diff(x) > 0).all()
        nodes, values = record.load().frame()
        np.testing.assert_allclose(np.interp(nodes, x, u, period=24), values, atol=1e-9)
        assert rms(curve(figure, errors, record.label)[1][1:-1]) == pytest.approx(record.rmse)


def test_time_picks_the_nearest_frame():
    figure = drawn("profiles", ran(SOLITON), time=0.19)
    x, u = curve(figure, figure.axes[0], "standard")
    assert figure.axes[0].get_title("left") == "Solution at $t = 0.2$"
    assert x[u.argmax()] == pytest.approx(0.4, abs=0.03)


def test_boosts_lie_over_each_other_in_the_resting_frame_and_one_alone_in_its_own():
    changes = {"equation": {"nonlinearity": 2}, "time": {"start": 1, "end": 1.5, "step": 2e-3}}
    folder = ran(SOLITON | changes, schemes=["adaptive"], sweep={"boost": [0, 30]})
    figure = drawn("profiles", folder)
    assert "resting frame" in figure.axes[1].get_xlabel()
    for name in ("adaptive, boost = 0", "adaptive, boost = 30", "exact solution"):
        x, u = curve(figure, figure.axes[0], name)
        assert np.abs(u - soliton(1.5, x) / 2).max() < 0.05
    figure = drawn("profiles", folder, only=["boost=30"])
    for name in ("adaptive, boost = 30", "exact solution"):
        x, u = curve(figure, figure.axes[0], name)
        assert np.abs(u - soliton(1.5, x - 15) / 2 - 15).max() < 0.05


def test_open_ends_follow_the_mesh():
    ramp = {
        "initial": {"solution": "ramp"},
        "domain": {"start": 0, "end": 20, "points": 35, "boundary": "exact"},
        "time": {"start": 1, "end": 2, "step": 1e-2},
    }
    figure = drawn("overview", ran(SOLITON | ramp))
    for name, end in (("standard", 20), ("lagrangian", 40), ("exact solution", 40)):
        x, u = curve(figure, figure.axes[0], name)
        assert x[-1] == pytest.approx(end) and np.abs(u - x / 2).max() < 1e-3
    assert "ends are open" in figure.get_suptitle()
    momentum = figure.axes[-3]
    t, integral = curve(figure, momentum, "standard")
    assert "not conserved" in momentum.get_title("left")
    np.testing.assert_allclose(integral, 200 / t, rtol=1e-3)


def test_the_ridge_in_space_and_time_moves_at_the_solitons_speed_and_wraps():
    time = {"end": 8, "step": 1e-2}
    folder = ran(SOLITON, schemes=["spectral"], time=time, output={"frames": 201})
    (image,) = drawn("spacetime", folder).axes[0].images
    u = image.get_array()
    assert image.get_extent() == [-12, 12, 0, 8] and image.origin == "lower"
    t, x = np.linspace(0, 8, len(u))[:, None], np.linspace(-12, 12, u.shape[1])
    assert np.abs(u - soliton(t, x)).max() < 0.02


def test_the_paths_of_a_travelling_mesh_stay_in_the_box_and_never_cross_the_picture():
    folder = ran(SOLITON, schemes=["lagrangian"], boost=100, output={"frames": 51})
    x, t = drawn("mesh", folder).axes[0].lines[0].get_xydata().T
    assert (np.nanmin(x), np.nanmax(x)) == (-12, 12)
    rise = np.diff(t) > 1e-9
    speeds = np.diff(x)[rise] / np.diff(t)[rise]
    u = read_manifest(folder).records[0].load().u  # the speed of a Lagrangian node
    assert (speeds.min(), speeds.max()) == pytest.approx((u.min(), u.max()), abs=0.05)
    assert np.nanmax(np.abs(np.diff(x))) < 1.1
    assert np.nansum(np.diff(t)) == pytest.approx(96 * 0.5)


def test_the_drift_is_relative_and_ends_at_the_tables_values():
    folder = ran(SOLITON)
    figure = drawn("drift", folder)
    width = np.sqrt(2)  # of 6 sech²(x/w), whose integrals are these
    firsts = {"momentum": 12 * width, "l2": 48 * width, "energy": 38.4 * width - 19.2 / width}
    for record in read_manifest(folder).records:
        for axes, (name, first) in zip(figure.axes, firsts.items(), strict=True):
            change = abs(getattr(record, f"{name}_change")) / first
            end = curve(figure, axes, record.label)[:, -1]
            assert end == pytest.approx([0.5, change], rel=0.02, abs=0)
            assert axes.get_ylim()[1] >= change and "Relative" in axes.get_title("left")


def diagram_of(wave):
    result = kdvrun.solve(wave, domain=(-12, 12), time=0.1, points=128, step=1e-2, frames=3)
    (image,) = drawn("spacetime", result).axes[0].images
    return image


@pytest.mark.parametrize(("wave", "level"), [("3 - 2*sech(x)^2", 3), ("1 + cos(pi*x/12)", 1)])
def test_a_signed_wave_is_white_at_its_background(wave, level):
    below, at, above = diagram_of(wave).to_rgba(np.array([level - 0.9, level, level + 0.9]))
    assert at.min() > 0.95 and below[2] > below[0] and above[0] > above[2]


@pytest.mark.parametrize("wave", ["3 + sech(x/2)^2", "tanh(x + 7) - tanh(x - 7)"])
def test_a_wave_that_stays_above_its_background_goes_from_black_to_yellow(wave):
    assert diagram_of(wave).get_cmap().name == "magma"


@pytest.mark.slow
def test_limits_show_detail_that_the_whole_picture_cannot():
    def wave(t, x):  # so weak that it is linear
        return 1e-9 * np.cos(x + t)

    box = (0, 200 * np.pi)
    result = kdvrun.solve(
        lambda x: wave(0, x), domain=box, time=2, points=2048, step=0.05, frames=41
    )
    figure = drawn("overview", result, xlim=(-1, "2*pi"), tlim="0.5,1.5", ulim=(-2e-9, 3e-9))
    waves, diagram, bar, *drifts = figure.axes
    assert waves.get_xlim() == diagram.get_xlim() == (-1, 2 * np.pi)
    assert waves.get_ylim() == bar.get_ylim() == (-2e-9, 3e-9)
    assert {diagram.get_ylim(), *(axes.get_xlim() for axes in drifts)} == {(0.5, 1.5)}
    x, u = curve(figure, waves, "spectral")
    assert len(x) > 500 and np.abs(u - wave(2, x)).max() < 1e-15
    u, (left, right, first, last) = diagram.images[0].get_array(), diagram.images[0].get_extent()
    t, x = np.linspace(first, last, len(u))[:, None], np.linspace(left, right, u.shape[1])
    assert np.abs(u - wave(t, x)).max() < 1e-12 and u.mask[:, x < -1e-3].all()


@pytest.mark.slow
def test_a_failed_run_is_drawn_up_to_its_failure_and_marked(tangled):
    record = read_manifest(tangled).records[0]
    assert record.status == "tangled"
    figure = drawn("overview", tangled)
    assert f"lagrangian (failed: tangled after t = {record.time:.4g})" in legend(figure)
    marked = [axes for axes in figure.axes if any(line.get_marker() == "X" for line in axes.lines)]
    assert len(marked) == 4  # the profiles and the three drifts
    failed, completed = drawn("spacetime", tangled).axes[:2]
    assert "tangled" in failed.get_title("left") and "tangled" not in completed.get_title("left")
    assert record.time - 0.1 <= failed.images[0].get_extent()[3] <= record.time
    assert failed.get_ylim() == (0, 1) and failed.patches[0].get_hatch()


def test_a_blow_up_has_no_error_and_leaves_the_scale_to_the_others():
    explicit = {"name": "standard", "stepping": "forward-euler", "label": "explicit"}
    folder = ran(
        SOLITON,
        schemes=[explicit, "spectral"],
        time={"end": 5, "step": 5e-3},
        output={"frames": 1001},
    )
    assert read_manifest(folder).records[0].status == "diverged"
    waves, errors = drawn("profiles", folder).axes
    assert waves.get_ylim()[1] < 11 and len(errors.lines) == 1


def test_a_run_that_fails_before_its_second_frame_can_be_drawn():
    folder = ran(TANGLING, schemes=["lagrangian"], output={"frames": 2})
    assert "before the failure" in drawn("overview", folder).axes[0].get_title("left")
    assert "tangled" in drawn("mesh", folder).axes[0].get_title("left")


@pytest.mark.parametrize(
    ("key", "values", "points", "slope"),
    [("domain.points", [16, 32, 64], 16, -2), ("time.step", [0.02, 0.01, 0.005], 32, 4)],
)
def test_a_refinement_is_drawn_with_a_guide_of_its_order(key, values, points, slope):
    scheme = "standard" if slope < 0 else "spectral"
    time = {"end": 2, "step": 1e-3}
    folder = ran(on_grid(CNOIDAL, points, 1e-3), time=time, schemes=[scheme], sweep={key: values})
    figure = drawn("overview", folder)
    sizes, cost = figure.axes
    records = sorted(read_manifest(folder).records, key=lambda record: record.sweep[key])
    np.testing.assert_allclose(
        curve(figure, sizes, scheme).T, [(r.sweep[key], r.rmse) for r in records]
    )
    assert curve(figure, cost, scheme)[0].tolist() == [record.seconds for record in records]
    (guide,) = (line for line in sizes.lines if line.get_gid() == "guide")
    assert np.polyfit(*np.log(guide.get_xydata()).T, 1)[0] == pytest.approx(slope)
    assert f"^{{{slope}}}" in sizes.texts[0].get_text()


@pytest.mark.slow
def test_a_large_sweep_is_sampled_from_end_to_end_and_says_so():
    speeds = [1 + k / 20 for k in range(21)]
    folder = ran(SOLITON, schemes=["standard"], sweep={"initial.v": speeds})
    figure = drawn("profiles", folder)
    assert {"standard, v = 1", "standard, v = 2"} < set(legend(figure))
    assert "8 of 21 cases are shown" in figure.get_suptitle()
    figure = drawn("sweep", folder)
    errors = [record.rmse for record in read_manifest(folder).records]
    assert curve(figure, figure.axes[0], "standard").tolist() == [speeds, errors]


def test_a_moved_folder_keeps_its_finer_reference_and_a_file_its_colour():
    schemes = ["standard", {"name": "standard", "conservative": True, "label": "flux"}]
    reference = {"scheme": "spectral", "points": 128, "step": 1e-3}
    ran(SOLITON, schemes=schemes, reference=reference, boost=5).rename("moved")
    whole, alone = drawn("profiles", "moved"), drawn("profiles", *Path("moved").glob("flux*.h5"))
    x, u = curve(alone, alone.axes[0], "reference (spectral, N = 128)")
    assert np.abs(u - soliton(0.5, x - 2.5) - 5).max() < 1e-4
    assert legend(alone)["flux"] == legend(whole)["flux"] != legend(whole)["standard"]


def test_a_file_alone_rebuilds_its_exact_reference_without_its_plugin():
    SCHEMES["mine"] = type("Mine", (SCHEMES["standard"],), {"name": "mine"})
    shutil.copy(*ran(SOLITON, schemes=["mine"]).glob("*.h5"), "alone.h5")
    del SCHEMES["mine"]
    figure = drawn("profiles", "alone.h5")
    x, u = curve(figure, figure.axes[0], "exact solution")
    np.testing.assert_allclose(u, soliton(0.5, x), atol=1e-9)
    assert "mine" in legend(figure)


def test_the_data_file_is_not_needed():
    x = np.arange(96) / 4 - 12
    np.savetxt("data.csv", np.c_[x, soliton(0, x)], delimiter=",")
    folder = ran(SOLITON, initial={"file": "data.csv"})
    Path("data.csv").unlink()
    figure = drawn("profiles", folder)
    x, u = curve(figure, figure.axes[0], "initial data")
    assert np.abs(u - soliton(0, x)).max() < 1e-4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["profiles", "spacetime"])
def test_labels_stay_text_within_the_picture_and_off_the_data(kind):
    labels = [*HOSTILE, "W" * 200]
    folder = ran(SOLITON, schemes=[{"name": "standard", "label": label} for label in labels])
    figure = drawn(kind, folder)
    if kind == "profiles":
        assert set(HOSTILE) < set(legend(figure))
        boxes = [figure.legends[0].get_window_extent(), *(axes.bbox for axes in figure.axes)]
    else:
        assert figure.axes[0].get_title("left") == HOSTILE[0]
        boxes = [axes.get_tightbbox() for axes in figure.axes]
    for k, box in enumerate(boxes):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert not any(box.overlaps(other) for other in boxes[:k])


@pytest.mark.filterwarnings("error")
def test_units_stand_on_every_axis_as_plain_text():
    units = {"x": "µm", "t": "$\\frac{", "u": "m/s"}
    folder = ran(SOLITON, units=units, schemes=["lagrangian"], sweep={"time.step": [0.02, 0.01]})
    for kind, figure in kdvrun.plot(folder, ["overview", "convergence"], time=0.5).items():
        for axes in figure.axes:
            for text in axes.get_xlabel(), axes.get_ylabel(), axes.get_title():
                if text.startswith(("$", "RMS", "time")):
                    assert text.endswith(("(µm)", r"(\$\frac{)", "(m/s)")), (kind, text)
    summary = (folder / "summary.md").read_text("utf-8")
    assert "RMSE (m/s)" in summary and "Δl2 ((m/s)²·µm)" in summary
