"""Data that can be read, but perhaps not as they were meant."""

from pathlib import Path

import numpy as np
import pytest

from kdvrun.experiment.load import load_experiment

X = np.arange(-20, 20, 0.25)
U = 6 / np.cosh(X) ** 2


def read(header, *columns, name="t.csv", **keys):
    """The initial data at X and the warnings as one text. A CSV file is written first."""
    if name.endswith(".csv"):
        np.savetxt(name, np.transpose(columns), delimiter=",", header=header, comments="")
    config = {"initial": {"file": name, **keys}, "domain": {"start": -20, "end": 20}}
    case = load_experiment(config | {"time": {"end": 1}}).cases[0]
    return case.settings.initial.sample(0, X), " | ".join(map(str, case.warnings))


@pytest.mark.parametrize(("taken", "other"), [("u", "eta"), ("u (m/s)", "surface (m)")])
def test_a_choice_among_profiles_is_told(taken, other):
    u, said = read(f"x,{taken},{other}", X, U / 3, U)
    assert u == pytest.approx(U / 3, abs=1e-12)
    assert f"column {taken!r}, and not from {other!r}" in said and f"u: {other!r}}}" in said
    u, said = read(f"x,{taken},{other}", X, U / 3, U, u=other)
    assert u == pytest.approx(U, abs=1e-12) and not said


def test_a_choice_is_told_without_x_and_among_named_fields():
    assert "not from 'eta'" in read("u,eta", U / 3, U)[1]
    np.save("t.npy", np.rec.fromarrays([X, U / 3, U], names="x,u,eta"))
    assert "not from 'eta'" in read("", name="t.npy")[1]
    assert not read("t,x,u", 0 * X, X, U)[1]


@pytest.mark.parametrize(
    "fills", [{70: -9999}, {70: 99}, {70: -999, 71: -999, 90: -999}, {70: -999, 120: 1e20}]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_fill_value_names_its_line(fills, order):
    u = U.copy()
    u[list(fills)] = list(fills.values())
    said = read("x,u", X[::order], u)[1]
    assert said.startswith("t.csv, line 72") and f"u is {fills[70]}, far outside" in said
    assert ("more" in said) == (len(fills) > 1)


@pytest.mark.parametrize("u", [np.exp(-((4 * X) ** 2)), 1.0 * (abs(X) < 2), 1e4 + U, 0 * X])
def test_a_narrow_or_square_hump_is_no_spike(u):
    assert "far outside" not in read("x,u", X, u)[1]


def test_a_first_line_that_may_be_a_header_is_told():
    assert "line 1: 0 is read as a sample" in read("0", U[1:])[1]
    assert "line 1: ,0 is read as a header" in read(",0", X, U)[1]
    Path("t.txt").write_text(",0\n" + "".join(f"{i},{u}\n" for i, u in enumerate(U)))
    u, said = read("", name="t.txt")
    assert u == pytest.approx(U, abs=1e-12) and not said


@pytest.mark.parametrize("header", ["time (s),eta", "t,u", "Zeit [s],Pegel", "Zeit,Pegel\nms,cm"])
def test_a_time_that_is_read_as_x_is_told(header):
    assert "looks like time" in read(header, X, U)[1]
    assert not read(header, X, U, x=1)[1] and not read("x/h,u", X, U)[1]
