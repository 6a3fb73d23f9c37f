"""The coefficients of internal waves, from formulas, layers and casts as they come."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from support import cli, write_config

import kdvrun
from kdvrun import InputError

KEYS = ("advection", "nonlinearity", "cubic", "dispersion")
EXPONENTIAL = "1027.31 - 3.3955*exp(z/50)"
OF_EXPONENTIAL = (0.8425889, -1.400523e-2, 6.362687e-5, 2911.997)
TWO_LAYERS = {"layers": [1000, 1000 + 20 / 9.81], "interfaces": [20]}


def coefficients(density, depth=300, **more):
    channel = {"depth": depth, "density": density, "reference_density": 1000} | more
    [record] = kdvrun.modes({"channel": channel})
    return [record[key] for key in KEYS]


def exponential(depth):
    return 1027.31 - 3.3955 * np.exp(-depth / 50)


def write_cast(header, *columns):
    np.savetxt("cast.csv", np.transpose(columns), delimiter=",", header=header, comments="")
    return {"file": "cast.csv"}


@pytest.mark.parametrize(
    "density, depth, mode, expected",
    [
        (TWO_LAYERS, 100, 1, (0.5656854, -3.181981e-2, -1.358971e-3, 150.8494)),
        (
            {"layers": [0, "10/9.81", "20/9.81"], "interfaces": [30, 70]},
            100,
            1,
            (0.5477226, 0, 9.128709e-4, 246.4752),
        ),
        ("1000 - 0.1*z/9.81", 100, 1, (1 / math.pi, 0, 0, 5000 / math.pi**3)),
        ("1000 - 0.1*z/9.81", 100, 3, (1 / (3 * math.pi), 0, 0, 5000 / (3 * math.pi) ** 3)),
        (EXPONENTIAL, 300, 1, OF_EXPONENTIAL),
        ("27.31 - 3.3955*exp(z/50)", 300, 1, OF_EXPONENTIAL),
        (EXPONENTIAL, 300, 2, (0.4018179, -1.187682e-3, -4.962225e-5, 490.5407)),
    ],
    ids=str,
)
def test_independent_values(density, depth, mode, expected):
    assert coefficients(density, depth, mode=mode) == pytest.approx(expected, rel=4e-7, abs=1e-13)


def test_a_thin_pycnocline_is_nearly_two_layers():
    smooth = coefficients("1000 + 10/9.81*(1 - tanh((z + 20)/0.1))", 100)
    assert smooth == pytest.approx(coefficients(TWO_LAYERS, 100), rel=0.01)


def test_the_reference_density_is_by_default_that_at_the_surface():
    [record] = kdvrun.modes({"channel": {"depth": 300, "density": EXPONENTIAL}})
    assert record["advection"] == pytest.approx(0.8425889 * math.sqrt(1000 / exponential(0)))


class TestCasts:
    DEPTHS = np.arange(0, 300.1, 0.5)

    @pytest.mark.filterwarnings("error")
    @pytest.mark.parametrize(
        "header, sign, less, keys",
        [
            ("depth,density", 1, 0, {}),
            ("z,sigma_theta", -1, 1000, {}),
            ("Depth (m),rho", 1, 0, {}),
            ("d,r", 1, 0, {"depth": "d", "density": 2}),
        ],
    )
    def test_a_profile_in_any_order_and_spelling(self, header, sign, less, keys):
        depths = np.random.default_rng(0).permutation(np.r_[self.DEPTHS, self.DEPTHS[::7]])
        cast = write_cast(header, sign * depths, exponential(depths) - less)
        assert coefficients(cast | keys) == pytest.approx(OF_EXPONENTIAL, rel=1e-3)

    def test_depths_in_feet_are_converted(self):
        cast = write_cast("cast_depth_ft,rho", self.DEPTHS / 0.3048, exponential(self.DEPTHS))
        with pytest.warns(UserWarning, match="is in ft"):
            assert coefficients(cast) == pytest.approx(OF_EXPONENTIAL, rel=1e-3)

    @pytest.mark.filterwarnings("ignore::UserWarning")
    @pytest.mark.parametrize(
        "column, value, words",
        [
            (1, 0, "line 202: the density is 0, far outside"),
            (1, 24, "too much for noise.* depth of 100"),
            (0, -999, "line 202: the depth is -999"),
        ],
    )
    def test_one_bad_value_is_named_and_not_sorted_away(self, column, value, words):
        table = np.array([self.DEPTHS, exponential(self.DEPTHS) - 1000])
        table[column, 200] = value
        cast = write_cast("depth,sigma", *table)
        with pytest.raises(InputError, match=words):
            coefficients(cast)
        assert coefficients(cast | {"missing": value}) == pytest.approx(OF_EXPONENTIAL, rel=1e-3)

    def test_noise_is_sorted_away(self):
        noise = np.random.default_rng(1).normal(0, 0.005, len(self.DEPTHS))
        cast = write_cast("depth,density", self.DEPTHS, exponential(self.DEPTHS) + noise)
        with pytest.warns(UserWarning, match="heavier water over lighter.*sorted"):
            found = coefficients(cast)
        assert found[0] == pytest.approx(OF_EXPONENTIAL[0], rel=1e-3)
        assert found == pytest.approx(OF_EXPONENTIAL, rel=0.1)

    def test_a_short_cast_goes_on_at_its_end_values(self):
        depths = self.DEPTHS[20:401]
        cast = write_cast("depth,density", depths, exponential(depths))
        with pytest.warns(UserWarning, match="from a depth of 10 to 200.*37%"):
            found = coefficients(cast)
        same = coefficients("1027.31 - 3.3955*exp(max(min(z, -10), -200)/50)")
        assert found == pytest.approx(same, rel=2e-3)

    def test_rows_that_lack_a_value_are_left_out(self):
        write_cast("depth,density", self.DEPTHS, exponential(self.DEPTHS))
        with Path("cast.csv").open("a") as file:
            file.write("17.2,\n33.1,NaN\n")
        with pytest.warns(UserWarning, match="2 row"):
            assert coefficients({"file": "cast.csv"}) == pytest.approx(OF_EXPONENTIAL, rel=1e-3)

    def test_an_in_situ_density_gets_a_warning(self):
        cast = write_cast(
            "depth,density", self.DEPTHS, exponential(self.DEPTHS) + self.DEPTHS / 225
        )
        with pytest.warns(UserWarning, match="give the potential density"):
            coefficients(cast)

    def ctd(self):
        p = np.arange(500, -1, -5.0)
        t, s = 8 + 18 * np.exp(-p / 120), 34.5 + 0.5 * (1 - np.exp(-p / 80))
        names = {"pressure": "prDM", "temperature": "t090C", "salinity": "sal00"}
        return write_cast("sal00,prDM,t090C", s, p, t) | names

    @pytest.mark.filterwarnings("error")
    def test_temperature_and_salinity(self):
        c, alpha, _, beta = coefficients(self.ctd(), 400, latitude=20)
        assert (c, alpha, beta) == pytest.approx((1.1785, -1.057e-2, 8143), rel=1e-3)

    def test_a_ctd_cast_needs_its_latitude_and_its_library(self, monkeypatch):
        with pytest.raises(InputError, match=r"needs channel\.latitude"):
            coefficients(self.ctd())
        with pytest.raises(InputError, match="line 2: the temperature is 500"):
            coefficients(self.ctd() | {"pressure": 1, "temperature": 2}, latitude=0)
        monkeypatch.setitem(sys.modules, "gsw", None)
        with pytest.raises(InputError, match=r"kdvrun\[ocean\]"):
            coefficients(self.ctd(), latitude=20)

    @pytest.mark.parametrize(
        "header, densities, words",
        [
            ("depth,density", [1025, -9999, 1027], "marks a gap"),
            ("depth,density", [1027, 1026, 1025], "falls with the depth"),
            ("depth,density", [1025, 1025, 1025], "not stratified"),
            ("a,b,c", [1025, 1026, 1027], "depth and density are not clear"),
        ],
    )
    def test_refusals(self, header, densities, words):
        columns = [[0, 150, 300], densities, [1, 2, 3]][: header.count(",") + 1]
        with pytest.raises(InputError, match=words):
            coefficients(write_cast(header, *columns))


@pytest.mark.parametrize(
    "channel, words",
    [
        ({"density": 1025}, "is not stratified"),
        ({"density": TWO_LAYERS, "depth": [[0, 100], [900, 10]]}, "x = 900, .* not stratified"),
        ({"density": TWO_LAYERS, "mode": 2}, "2 layers and so only 1 mode"),
        ({"density": "1025 + z/100"}, "would overturn"),
        ({"density": "1025 + sqrt(z)"}, "not finite at z = -0.00"),
        ({"density": "where(z > -20, 1024, 1026)"}, "jumps at about z = -20"),
        ({"density": {"layers": [1026, 1024], "interfaces": [20]}}, "lies on a lighter one"),
        ({"density": {"layers": [1, 2, 3], "interfaces": [20]}}, "3 layer.* 1 interface"),
        ({"density": {"layers": [1, 2, 3], "interfaces": [20, 10]}}, "from the top down"),
        ({"density": [1024, 1026]}, "as a formula in z"),
        ({"density": TWO_LAYERS, "model": "whitham"}, "is for waves on the surface"),
        ({"density": TWO_LAYERS, "viscosity": 1e-6}, "is for waves on the surface"),
        ({"model": "gardner"}, "is for internal waves"),
        ({"latitude": 20}, "is for internal waves"),
    ],
    ids=str,
)
def test_refusals_name_their_cause(channel, words):
    record = {"expression": "sin(t)", "end": 10}
    with pytest.raises(InputError, match=words):
        kdvrun.run({"channel": {"depth": 100} | channel, "record": record, "gauges": [900]})


def test_a_density_in_grams_is_not_taken_for_sigma_in_silence():
    with pytest.warns(UserWarning, match="multiply it by 1000"):
        coefficients({"layers": [1.0, 1.02], "interfaces": [20]})


def test_a_higher_mode_keeps_to_one_lobe():
    """The lower lobe is the larger over the deep bed, and the upper over the shallow one."""
    density = {"layers": [1000, 1001, 1002], "interfaces": [20, 40]}
    channel = {"density": density, "mode": 2}

    def peak_depths(depths):
        config = {"channel": channel | {"depth": list(enumerate(depths))}, "gauges": [1]}
        rows = cli("modes", write_config(json.loads(json.dumps(config)))).stdout.splitlines()[4:6]
        return [float(row.split()[-1]) for row in rows]

    assert peak_depths([45, 200]) == [-40, -40]
    assert peak_depths([200, 45]) == [-20, -20]


@pytest.mark.slow
def test_the_command_marks_where_solitons_change_their_polarity():
    """For two layers that is where they are equally thick."""
    channel = {"depth": [[0, 100], [7000, 30]], "density": TWO_LAYERS}
    config = write_config({"channel": channel, "gauges": [7000]})
    done = cli("modes", config, "--plot", "modes.svg")
    assert "changes its sign at x = 6000 m" in done.stdout
    assert "changes its sign" in Path("modes.svg").read_text("utf-8")
    first, last = json.loads(cli("modes", config, "--json").stdout)
    assert list(first) == ["x", "depth", *KEYS] and (last["x"], last["depth"]) == (7000, 30)
    assert first["nonlinearity"] < 0 < last["nonlinearity"]
    assert "needs a `channel` with a `density`" in cli("modes", "shelf").stderr
