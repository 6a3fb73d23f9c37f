import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import CNOIDAL, ZK, on_grid, rms, write_config, zk_reference

import kdvrun
from kdvrun.schemes import SCHEMES


def soliton(x, t=0.0):
    """Of u_t + 6 u u_x + u_xxx = 0, from any textbook."""
    return 2 / np.cosh(x - 4 * t) ** 2


BOX = np.linspace(-20, 20, 400, endpoint=False)
TEXTBOOK = {"time": 0.1, "equation": {"nonlinearity": 6}, "points": 384, "step": 2e-4}


@pytest.mark.parametrize(
    "initial, where",
    [
        (soliton, {"domain": (-20, 20)}),
        ("2*sech(x)^2", {"domain": (-20, 20)}),
        ({"solution": "soliton", "height": 2}, {"domain": (-20, 20)}),
        (soliton(BOX), {"domain": (-20, 20)}),
        (soliton(BOX), {"x": BOX}),
        (list(soliton(BOX[::-1])), {"x": list(BOX[::-1])}),
    ],
)
def test_solve_takes_every_kind_of_data_and_leaves_no_file(initial, where):
    result = kdvrun.solve(initial, **where, **TEXTBOOK)
    x = np.linspace(-7, 13, 57)
    assert rms(result.evaluate(x) - soliton(x, 0.1)) < 2e-8
    assert result.u.shape == result.x.shape == (len(result.t), result.points)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("a, b, c", [(6, 1, 0), (-2, 0.5, 3), (1.5, -2, -1)])
def test_any_coefficients_and_a_boost(name, a, b, c):
    """A soliton written out by hand: speed c + 4 b k², height 12 b k²/a."""
    k, boost, end = 0.6, 2.5, 0.05
    config = {
        "equation": {"nonlinearity": a, "dispersion": b, "advection": c},
        "domain": {"start": -25, "end": 25, "points": 1000},
        "time": {"start": 1, "end": 1 + end, "step": 1e-3},
        "initial": {"expression": f"{12 * b * k * k / a} * sech({k} * x)^2"},
        "schemes": [name],
        "boost": boost,
    }
    x, u = kdvrun.run(config).records[0].load().frame()
    height, speed = 12 * b * k * k / a, c + 4 * b * k * k + boost
    exact = height / np.cosh(k * (x - speed * end)) ** 2 + boost / a
    assert np.abs(u - exact).max() < 1e-3 * abs(height)


def test_a_failed_solve_raises_and_keeps_its_frames():
    with pytest.raises(kdvrun.RunError, match="tangled|diverged") as caught:
        kdvrun.solve(
            "cos(pi*x)", domain=(0, 2), time=1, equation=ZK["equation"], scheme="lagrangian",
            points=128, step=5e-4,
        )  # fmt: skip
    result = caught.value.result
    assert not result.ok and 0.4 < result.t[-1] < 0.7
    assert result.evaluate(0.3, frame=0) == pytest.approx(np.cos(0.3 * np.pi))
    with pytest.raises(kdvrun.InputError, match="no final state"):
        result.evaluate(0.3)


@pytest.mark.parametrize(
    "initial, arguments, complaint",
    [
        (lambda x: x[:3], {"domain": (0, 1)}, "one real number for each x"),
        (lambda x: 1j * x, {"domain": (0, 1)}, "one real number for each x"),
        (np.sin, {"domain": 5}, "pair"),
        (np.sin, {}, "domain"),
        (np.sin, {"domain": (0, 1), "x": BOX}, "places of an array"),
        (np.sin, {"domain": (0, 1), "scheme": "spectrl"}, "Did you mean 'spectral'"),
        (np.sin, {"domain": (0, 1), "scheme": int}, "not a scheme"),
    ],
)
def test_solve_refuses_bad_arguments(initial, arguments, complaint):
    with pytest.raises(kdvrun.InputError, match=complaint):
        kdvrun.solve(initial, time=1, **arguments)


def test_run_takes_a_path_a_name_or_a_mapping():
    config = on_grid(CNOIDAL, 48, 1e-4, schemes=["standard"])
    outcomes = [
        kdvrun.run(config, out="a"),
        kdvrun.run(Path(write_config(config))),
        kdvrun.run("cnoidal", overrides={"schemes": ["standard"]}),
    ]
    assert [str(outcome.folder) for outcome in outcomes] == ["a", "results/wave", "results/cnoidal"]
    for outcome in outcomes:
        assert outcome.ok and outcome.records[0].rmse == pytest.approx(3.980e-3, rel=1e-3)


def test_run_warns_of_a_failed_case():
    with pytest.warns(UserWarning, match="lagrangian: (tangled|diverged)"):
        outcome = kdvrun.run(on_grid(ZK, 128, 5e-4, schemes=["lagrangian", "spectral"]))
    assert not outcome.ok and [record.ok for record in outcome.records] == [False, True]


SAWTOOTH = {"domain": {"end": 1}, "time": {"end": 1e-4}, "initial": {"expression": "x"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        lambda: kdvrun.solve("x", domain=(0, 1), time=1e-4, points=16, step=1e-4),
        lambda: kdvrun.run(on_grid(SAWTOOTH, 16, 1e-4)),
        lambda: kdvrun.symmetry(on_grid(SAWTOOTH, 16, 1e-4)),
        lambda: kdvrun.solitons(on_grid(SAWTOOTH, 16, 1e-4)),
    ],
    ids=["solve", "run", "symmetry", "solitons"],
)
def test_a_warning_points_at_the_users_call(call):
    with pytest.warns(UserWarning) as caught:
        call()
    places = {(warning.filename, warning.lineno) for warning in caught}
    assert places == {(__file__, call.__code__.co_firstlineno)}


@pytest.mark.parametrize(
    "scheme, step, tolerance", [("spectral", 2e-4, 1e-7), ("geometric", 2e-3, 1e-4)]
)
def test_a_loaded_result_is_evaluated_anywhere(scheme, step, tolerance):
    [record] = kdvrun.run(on_grid(ZK, 256, step, schemes=[scheme])).records
    result = kdvrun.load_result(record.file)
    x, u = zk_reference()
    assert rms(result.evaluate(x - 6) - u) < tolerance
    assert result.evaluate(x.reshape(2, -1), t=0).shape == (2, 256)
    with pytest.raises(kdvrun.InputError, match="nearest"):
        result.evaluate(x, t=0.12345)


def test_exact_solution():
    wave = kdvrun.exact_solution("soliton", height=2, equation={"nonlinearity": 6})
    np.testing.assert_allclose(wave(0.3, BOX), soliton(BOX, 0.3), rtol=1e-13)


@pytest.mark.slow
def test_a_script_needs_no_guard():
    config = on_grid(CNOIDAL, 32, 1e-3, schemes=["standard", "spectral"])
    Path("script.py").write_text(
        f"import kdvrun\nprint('top')\nprint(kdvrun.run({config!r}, workers=2).ok)\n"
    )
    ended = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, timeout=300
    )
    assert (ended.stdout, ended.stderr) == ("top\nTrue\n", "")


@pytest.mark.slow
def test_a_figure_keeps_its_style_shows_in_a_notebook_and_leaves_no_file():
    result = kdvrun.solve(soliton, domain=(-9, 9), time=0.1, points=96, step=1e-3, frames=3)
    figure = kdvrun.plot(result, "profiles")
    assert not list(Path().iterdir())
    kdvrun.plot(result, "profiles", out="styled.png", dpi=100)
    shown, styled = (
        np.asarray(Image.open(source), int)
        for source in (io.BytesIO(figure._repr_png_()), "styled.png")
    )
    assert np.abs(shown - styled).mean() < 0.5
    assert "data:image/gif" in kdvrun.plot(result, "animation", dpi=30)._repr_html_()
    with pytest.raises(kdvrun.InputError, match="cannot draw a ndarray"):
        kdvrun.plot(result.u)
