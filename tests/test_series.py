"""Reading Fourier series and splines between their nodes, against direct sums."""

import numpy as np
import pytest

from kdvrun.interpolation import interpolant, sum_modes
from kdvrun.series import SeriesReader

MODES = np.random.default_rng(0).normal(size=(3, 50, 2)).view(complex)[..., 0]
MODES[:, 0] = MODES[:, 0].real


def direct(x):
    """By row and place, for a period of 1."""
    waves = MODES[:, None] * np.exp(2j * np.pi * x[..., None] * np.arange(50))
    return 2 * waves.sum(axis=-1).real - MODES[:, :1].real


@pytest.mark.parametrize(
    "x",
    [np.linspace(3, 9, 77), np.append(np.arange(0, 5, 0.3), 5), np.array([0, 0.1, 0.7, 3])],
    ids=["even", "all but the last", "uneven"],
)
def test_a_series_is_read_at_any_places(x):
    origins = np.array([0, -1.3, 40])
    found = SeriesReader(x, period=7).read(MODES, origins)
    assert found == pytest.approx(direct((x - origins[:, None]) / 7), abs=1e-10)


@pytest.mark.parametrize("count", [7, 32, 99, 100, 256])
def test_modes_are_summed_on_any_number_of_nodes(count):
    assert sum_modes(MODES, count) == pytest.approx(direct(np.arange(count) / count), abs=1e-11)


def test_a_spline_of_high_degree_does_not_swing_at_its_ends():
    x, at = np.linspace(0, 10, 101), np.linspace(0, 10, 3001)
    rippled = interpolant(x, 0.78 + 0.01 * (-1.0) ** np.arange(101), None, 11)
    assert np.abs(rippled(at) - 0.78).max() < 0.03
    assert interpolant(x, np.sin(x), None, 11)(at) == pytest.approx(np.sin(at), abs=1e-11)
