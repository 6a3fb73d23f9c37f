import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import SAMPLES, Frame, thinned, value_range, wrapped_path
from kdvrun.report.plots.styles import assign_styles
from kdvrun.schemes import SCHEMES


@given(st.integers(5_000, 50_000), st.floats(0, 0.45), st.floats(0.55, 0.99))
def test_thinning_keeps_a_crest_and_a_trough_one_node_wide(count, up, down):
    """They lie in different pixels, across the seam too: one pixel holds one value."""
    x, u = np.arange(count) / count, np.zeros(count)
    u[int(up * (count - 1))], u[int(down * (count - 1))] = 3, -2
    kept_x, kept = thinned(x, u)
    assert len(kept) <= SAMPLES and (np.diff(kept_x) > 0).all()
    assert (kept.max(), kept.min(), kept_x[kept.argmax()]) == (3, -2, x[u.argmax()])
    row = Frame(x, u, 0.0, 1.0, 5).row(np.linspace(0, 1, 300))
    assert (row.max(), row.min()) == (3, -2)


@given(st.floats(-50, 50), st.sampled_from([None, 7]))
def test_a_mesh_that_has_left_the_box_is_drawn_across_all_of_it(shift, degree):
    even = np.arange(200) * 2 * np.pi / 200
    nodes = even + 0.3 * np.sin(even) + shift
    x, u = Frame(nodes, np.sin(nodes), 1.0, 2 * np.pi, degree).line()
    assert x[0] <= 1 and x[-1] >= 1 + 2 * np.pi - 1e-12
    assert np.diff(x).min() >= 0 and np.diff(x).max() < 0.05
    assert np.abs(u - np.sin(x)).max() < 1e-9


def test_nothing_is_made_up_beyond_open_ends():
    x = np.linspace(1, 2, 11)
    row = Frame(x, x**2, 1.0, None, 5).row(np.linspace(0, 3, 7))
    np.testing.assert_allclose(row, [np.nan, np.nan, 1, 2.25, 4, np.nan, np.nan])


@given(st.floats(-200, 200).filter(lambda speed: abs(speed) > 0.1), st.floats(3, 4.99))
def test_every_stroke_of_a_wrapped_path_has_the_nodes_own_speed(speed, first):
    t = np.linspace(0, 1, 21)
    x, t = wrapped_path(first + speed * t, t, 3.0, 2.0)
    assert np.nanmin(x) >= 3 and np.nanmax(x) <= 5
    assert np.nanmax(np.abs(np.diff(x) - speed * np.diff(t))) < 1e-9
    if abs(speed) < 40:  # under a lap a frame, so no part of the path is missing
        assert np.nansum(np.diff(t)) == pytest.approx(1)


def test_a_node_pinned_to_the_edge_does_not_hop_to_the_other():
    x, _ = wrapped_path(np.array([0, -1e-16, 1e-16, -1e-16]), np.arange(4.0), 0.0, 2.0)
    assert (x == 0).all()


def test_a_blow_up_does_not_flatten_the_other_curves():
    assert value_range([np.array([0, 2.0])], [np.array([-1e80, np.nan, 1e80])]) == (-1, 3)
    assert value_range([np.full(3, 5.0)]) == (4.5, 5.5)


def test_a_scheme_has_its_own_hue_in_any_company():
    together = assign_styles((name, name) for name in reversed(SCHEMES))
    assert len({style.colour for style in together.values()}) == len(SCHEMES)
    for name in SCHEMES:
        assert assign_styles([(0, name)])[0] == together[name]


def test_variants_and_plugins_can_be_told_apart():
    variants = assign_styles((k, "adaptive") for k in range(16)).values()
    assert len({(style.colour, style.dashes) for style in variants}) == 16
    plugins = assign_styles((name, name) for name in "abcd").values()
    assert len({style.colour for style in plugins}) == 4


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (1.14592, "1.146"), (5e-6, r"5 \times 10^{-6}"), (1e-4, "10^{-4}"), (1000, "1000")]
    + [(-25000, r"-2.5 \times 10^{4}")],
)
def test_numbers_in_titles(value, text):
    assert canvas.number(value) == text


def test_a_late_time_keeps_the_digits_that_change_during_the_run():
    assert canvas.number(100000.05, span=0.1) == "100000.05"
