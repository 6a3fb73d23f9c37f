"""The invariants (31), and the paper's schemes as written in them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kdvrun
from kdvrun.analysis.symmetry.difference_invariants import difference_invariants

STEP, LENGTH, ALPHA, B = 2e-3, 6.0, 1e5, 0.7


def random_stencil(seed):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.uniform(0.2, 1, 2))
    return t, np.cumsum(rng.uniform(0.5, 1.5, (2, 5)), axis=1), rng.normal(size=(2, 5))


def flat(*stencil):
    return np.concatenate(list(difference_invariants(*stencil).values()))


@given(st.integers(0, 999), st.floats(-2, 2), *[st.floats(-9, 9)] * 3, st.sampled_from([1, -1]))
def test_a_group_element_changes_none_of_them(seed, d, v, t0, x0, sign):
    t, x, u = random_stencil(seed)
    scale = sign * np.exp(d)
    moved = scale**3 * t + t0, scale * x + x0 + v * scale**3 * t[:, None], u / scale**2 + v
    assert flat(*moved) == pytest.approx(flat(t, x, u), rel=1e-9, abs=1e-9)


def test_they_are_independent_and_so_complete():
    """The stencil has 22 coordinates and the group 4 parameters."""
    point = np.concatenate([part.ravel() for part in random_stencil(0)])

    def invariants(p):
        return flat(p[:2], p[2:12].reshape(2, 5), p[12:].reshape(2, 5))

    jacobian = [(invariants(point + e) - invariants(point - e)) / 2e-6 for e in 1e-6 * np.eye(22)]
    assert np.linalg.matrix_rank(jacobian, tol=1e-6) == 18


def test_their_numbers_are_the_papers():
    x, u = [[0, 1, 3, 7, 15], [1, 4, 9, 15, 22]], [[0, 1, 5, 17, 49], [0, 15, 45, 87, 143]]
    found = difference_invariants([1, 3], x, u)
    spacings = [2 / 4, 8 / 4, 1 / 4, 6 / 4, 5 / 4, 7 / 4, 3 / 4]
    expected = [*spacings, 32, -1, 640, 6, 8, 4, 2, 14, 16, 12, 10]
    assert {k: value.item() for k, value in found.items()} == dict(enumerate(expected, 1))


def computed_step(**scheme):
    """The invariants of the last step of a run, by when the mesh is uneven."""
    config = {
        "equation": {"dispersion": B},
        "domain": {"end": LENGTH, "points": 12},
        "time": {"end": 20 * STEP, "step": STEP},
        "initial": {"expression": "1 + 2*sin(pi*x/3) + cos(2*pi*x/3)"},
        "schemes": [scheme],
        "output": {"every": STEP},
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("warnings.warn", lambda *arguments, **options: None)
        result = kdvrun.load_result(kdvrun.run(config).records[0].file)
    return difference_invariants(result.t[-2:], result.x[-2:], result.u[-2:], LENGTH)


def dispersion(h, slopes, first_factor):
    """One level's bracket, from the spacings and slopes at i, i + 1, i − 1 and i − 2."""
    right = 2 * (slopes[1] - slopes[0]) / (h[0] + h[1])
    middle = 2 * (slopes[0] - slopes[2]) / (h[0] + h[2])
    left = 2 * (slopes[2] - slopes[3]) / (h[2] + h[3])
    return B * (first_factor * (right - middle) + (middle - left) / h[2])


def old_level(i):
    return dispersion([1, i[2], i[1], i[3]], [i[11], i[12], i[13], i[14]], 1)


def ten_point(i, first_factor):
    new_level = dispersion([i[4], i[6], i[5], i[7]], [i[15], i[16], i[17], i[18]], first_factor)
    advection = i[8] * i[9] * (i[11] + i[13] + i[15] + i[17]) / 4
    return np.abs(i[10] - advection + (new_level + old_level(i)) / 4).max() / np.abs(i[10]).max()


MESHES = [{"name": "standard"}, {"name": "lagrangian"}, {"name": "adaptive", "alpha": ALPHA}]


@pytest.mark.parametrize("scheme", MESHES, ids=lambda scheme: scheme["name"])
def test_a_step_of_32_satisfies_it_as_printed_in_invariants(scheme):
    i = computed_step(**scheme, stepping="forward-euler")
    residual = i[10] - i[8] * i[9] * (i[11] + i[13]) / 2 + old_level(i) / 2
    assert len(residual) == 12
    assert np.abs(residual).max() < 1e-11 * np.abs(i[10]).max()


@pytest.mark.parametrize("scheme", MESHES, ids=lambda scheme: scheme["name"])
def test_a_step_of_33_satisfies_it_once_the_missing_factor_is_restored(scheme):
    i = computed_step(**scheme, stepping="semi-implicit")
    assert ten_point(i, 1 / i[4]) < 1e-11
    assert (ten_point(i, 1) > 1e-4) == (scheme["name"] != "standard")


def test_the_lagrangian_mesh_is_i9_equal_to_zero():
    assert np.abs(computed_step(name="lagrangian")[9]).max() < 1e-14


def test_the_adaptive_mesh_38_needs_i4_and_i5_where_the_paper_prints_slopes():
    i = computed_step(name="adaptive", alpha=ALPHA)
    here, right, left = (np.sqrt(1 + ALPHA * i[k] ** 2) for k in (11, 12, 13))
    assert (right + here) * i[4] == pytest.approx((here + left) * i[5], rel=1e-12)
    assert np.abs((here + right) * i[11] - (right + left) * i[13] / i[1]).max() > 1e-3


@pytest.mark.parametrize(
    ("t", "x", "u", "period", "words"),
    [
        ([0, 1], range(4), np.ones((2, 4)), None, "at least 5"),
        ([0, 1, 2], range(5), np.ones((2, 5)), None, "two times"),
        ([0, 1], range(6), np.ones((2, 5)), None, "shape"),
        ([1, 1], range(5), np.ones((2, 5)), None, "coincide"),
        ([0, 1], range(5), np.ones((2, 5)), 4, "leave out the right end"),
        ([0, 1], "x", np.ones((2, 5)), None, "real numbers"),
    ],
)
def test_a_bad_stencil_is_refused(t, x, u, period, words):
    with pytest.raises(kdvrun.InputError, match=words):
        difference_invariants(t, x, u, period)
