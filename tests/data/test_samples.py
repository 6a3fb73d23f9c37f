"""Sampled data on a domain, against the functions that were sampled."""

import numpy as np
import pytest
from sample_support import PI, box, case, error, hump, says, wave

from kdvrun import InputError
from kdvrun.data.samples import from_arrays
from kdvrun.experiment.load import load_experiment


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize("told", ["x and domain", "domain", "descending x", "rounded x"])
@pytest.mark.parametrize(
    ("function", "start", "end", "count"),
    [
        (wave, 0, 2 * PI, 48),
        (np.cos, -PI, PI, 9),
        (hump, -20, 20, 400),
    ],
)
def test_even_samples(function, start, end, count, told, repeated):
    x = np.linspace(start, end, count, endpoint=repeated)
    u = function(x)
    if told == "x and domain":
        read = case(u, x, start=start, end=end)
    elif told == "domain":
        read = case(u, start=start, end=end)
    elif told == "descending x":
        read = case(u[::-1], x[::-1])
    else:
        read = case(u, x.round(4))
    assert box(read) == pytest.approx((start, end), abs=1e-14)
    assert error(read, function) < 1e-13
    expected = ["repeats the first one, and is dropped"] if repeated else []
    assert says(read, *expected)


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize("count", [400, 401, 512, 513])
def test_x_settles_the_box_of_a_decayed_hump(count, repeated):
    x = np.linspace(-16, 24, count, endpoint=repeated)
    read = case(hump(x - 3).round(12), x)
    assert box(read) == (-16, 24) and error(read, lambda x: hump(x - 3)) < 1e-11
    expected = ["dropped"] if repeated else []
    assert says(read, *expected)


@pytest.mark.parametrize(("function", "half"), [(np.cos, PI), (hump, 20)])
def test_ends_that_are_equal_by_symmetry_are_both_kept(function, half):
    x = (np.arange(400) - 199.5) * half / 200
    read = case(function(x), x)
    assert np.ptp(box(read)) == pytest.approx(2 * half, rel=1e-14)
    assert error(read, function) < 1e-13 and says(read)


def test_flat_ends_without_x_follow_the_key():
    x = np.linspace(-40, 40, 401)
    np.savetxt("u.txt", np.exp(-(x**2)))
    config = {"domain": {"start": -40, "end": 40}, "time": {"end": 1}, "initial": {"file": "u.txt"}}
    assert says(load_experiment(config).cases[0], "set `endpoint`")
    told = load_experiment(config, {"initial.endpoint": True}).cases[0]
    assert error(told, lambda x: np.exp(-(x**2))) < 1e-13


@pytest.mark.parametrize("seed", range(2))
def test_uneven_samples(seed):
    x = (np.arange(100) + np.random.default_rng(seed).uniform(0, 0.8, 100)) * PI / 50
    read = case(wave(x), x, start=0, end=2 * PI)
    assert error(read, wave) < 1e-10 and says(read)
    x = np.r_[0, x[1:-1], 2 * PI]
    read = case(wave(x), x)
    assert box(read) == (0, 2 * PI) and error(read, wave) < 1e-10 and says(read, "dropped")


def test_slightly_uneven_samples_are_not_moved():
    x = np.arange(64) * PI / 32
    x += 1e-6 * np.sin(x)
    assert error(case(wave(x), x, end=2 * PI), wave) < 1e-11


@pytest.mark.parametrize("uneven", [0, 0.3])
@pytest.mark.parametrize("endpoint", [False, True])
@pytest.mark.parametrize(
    ("function", "start", "end", "words"),
    [
        (lambda x: x, 0, 10, "do not meet:"),
        (hump, -2, 5, "do not meet:"),
        (hump, -2, 2, "do not meet smoothly"),
        (np.sin, 0, 6, "do not meet:"),
    ],
)
def test_ends_that_do_not_meet(function, start, end, words, endpoint, uneven):
    x = np.linspace(start, end, 200, endpoint=endpoint)
    x[1:-1] += uneven * (x[1] - x[0]) * np.sin(np.arange(198))
    read = case(function(x), x, start=start, end=end)
    assert says(read, words)
    inside = np.linspace(start + 0.3, end - 0.3, 333)  # no ripples from the join
    assert read.settings.initial.sample(0, inside) == pytest.approx(function(inside), abs=1e-6)


@pytest.mark.parametrize("uneven", [0, 0.3])
def test_noise_is_not_a_jump_but_does_not_hide_one(uneven):
    for seed in range(6):
        random = np.random.default_rng(seed)
        x = np.linspace(-10, 10, 200, endpoint=False) + uneven * random.uniform(0, 0.1, 200)
        noise = 0.005 * random.normal(size=200)
        for u in (hump(x) + noise, (hump(x) + noise / 2).round(2), np.cos(PI * x / 5) + noise):
            assert says(case(u, x, start=-10, end=10))
        assert says(case(x / 20 + noise, x, start=-10, end=10), "do not meet")


def test_a_narrow_crest_on_the_join_is_smooth():
    x = np.arange(80) / 2
    assert says(case(hump(x) + hump(x - 40), x))


def test_a_domain_other_than_the_extent():
    x = np.linspace(-20, 20, 400, endpoint=False)
    longer = case(0.5 + hump(x), x, end=100)
    assert error(longer, lambda x: 0.5 + hump(x)) < 1e-13 and says(longer, "filled with the level")
    shorter = case(hump(x), x, start=-17, end=17.03)
    assert error(shorter, hump) < 1e-10 and says(shorter, "outside the domain")
    x = np.arange(64) * PI / 32
    shifted = case(wave(x), x, start=-PI, end=PI)
    assert error(shifted, wave) < 1e-13 and says(shifted, "wrapped")
    for domain in ({"end": 10}, {"start": 50, "end": 51}):
        with pytest.raises(InputError, match="do not cover the domain"):
            case(np.cos(x), x, **domain)


def test_a_swinging_spline_is_reported():
    x = np.array([0, 1, 2, 2.001, 3, 4, 5, 6, 7])
    read = case([0, 0, 0, 1, 1, 0, 0, 0, 0], x)
    assert any("swings" in str(text) for text in read.warnings)


@pytest.mark.parametrize(
    ("u", "x", "message"),
    [
        ([1, 2, np.nan, 4], None, "index 2: u is nan"),
        (np.ma.masked_equal([1, 2, 3, 4], 2), None, "index 1: u is nan"),
        ([1, 2, 3, 4], [0, 1, 1, 2], "index 2: x = 1 is repeated"),
        ([1, 2, 3, 4], [0, 1, 2], "shape of u"),
        (np.ones((4, 4)), None, "one dimension"),
        (np.ones(4) * 1j, None, "real numbers"),
        ([1, [2, 3]], None, "real numbers"),
        ([1, 2, 3, 4], None, "domain needs the key 'end'"),
    ],
)
def test_bad_arrays(u, x, message):
    with pytest.raises(InputError, match=message):
        case(u, x)


@pytest.mark.parametrize("told", ["x", "uneven x", "domain"])
def test_an_open_line_keeps_both_ends_and_their_levels(told):
    x = np.linspace(-20, 19.9, 400)
    if told == "uneven x":
        x[1:-1] += 0.03 * np.sin(np.arange(398))
    data = from_arrays(np.tanh(x), None if told == "domain" else x)
    defaults = {} if told == "domain" else {"start": -20, "end": 19.9}
    assert data.defaults("domain", periodic=False) == defaults
    samples, at = data.placed(-20, 19.9, periodic=False), np.linspace(-50, 50, 999)
    assert samples.sample(0, at) == pytest.approx(np.tanh(at), abs=1e-9)
    assert samples.notices_on(0, -20, 19.9) == () and samples.sample_count() == 400
    [jump] = data.placed(-20, 19.9).notices
    assert jump.code == "jump-at-seam" and "boundary: open" in jump.advice


def test_an_open_line_longer_than_the_data_is_told():
    x = np.linspace(-20, 20, 401)
    [notice] = from_arrays(np.tanh(x), x).placed(-30, 30, periodic=False).notices
    assert notice.code == "data-extended" and "go on at their end values" in notice.cause


@pytest.mark.parametrize("uneven", [0, 0.03])
def test_noise_is_told_from_a_wave(uneven):
    x = np.arange(-20, 20, 0.1) + uneven * np.sin(np.arange(400))

    def noise(u):
        return from_arrays(u, x).placed(-20, 20).noise()

    assert noise(hump(x)) == noise(np.cos(3 * PI * x)) == noise(np.sin(x) + (x > 0)) == 0
    assert noise(hump(x).round(3)) == pytest.approx(1e-3 / 12**0.5, rel=0.01)
    for size in (1e-9, 1e-2):
        measured = hump(x) + np.random.default_rng(0).normal(0, size, 400)
        assert noise(measured) == pytest.approx(size, rel=0.25)


def test_a_period_that_may_be_one_spacing_short_names_the_key():
    x = np.arange(101) / 10
    assert says(case(hump(5 * (x - 5)), x), "set domain.end to 10.1")
    assert says(case(np.sin(2 * PI * x / 10.1), x, end=10), "set domain.end to 10.1")
