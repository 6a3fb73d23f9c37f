"""What `kdvrun.plot` says to an argument of the wrong kind, and the spellings that it takes."""

from pathlib import Path

import numpy as np
import pytest

import kdvrun


@pytest.fixture(scope="module")
def result():
    return kdvrun.solve("cos(x)", domain=(0, "2*pi"), time=0.1, points=16, step=0.05, frames=3)


@pytest.mark.parametrize(
    ("argument", "value", "takes"),
    [
        ("result", None, "the path of a result file"),
        ("result", "a\0", "the path of a result file"),
        ("kind", 3, "the name of a kind of plot"),
        ("kind", ["profiles", None], "the name of a kind of plot"),
        ("only", {"label": 1}, "a case's name"),
        ("time", [0.1], "a number"),
        ("xlim", {"low": 0, "high": 1}, "two numbers"),
        ("tlim", [[0], 1], "two numbers"),
        ("ulim", (None, 1), "two numbers"),
        ("ulim", [np.ones((2, 2)), np.ones((2, 3))], "two numbers"),
        ("size", print, "a width and a height"),
        ("title", 3, "text"),
        ("out", 3, "a path"),
        ("format", 3, "text"),
        ("dpi", "200", "a number"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_told_what_it_takes(result, argument, value, takes):
    with pytest.raises(kdvrun.InputError, match=f"`{argument}` takes {takes}"):
        kdvrun.plot(**{"result": result, argument: value})
    assert not any(Path().iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dpi": float("nan")}, "dpi must be from 30 to 1200"),
        ({"xlim": 5}, "the lower and the upper limit"),
        ({"size": (7, 4, 1)}, "as in 7x4"),
    ],
)
def test_a_wrong_value_of_the_right_kind_is_explained(result, arguments, message):
    with pytest.raises(kdvrun.InputError, match=message):
        kdvrun.plot(result, **arguments)


def test_arrays_and_expressions_serve_as_well_as_tuples_and_numbers(result):
    figures = kdvrun.plot(
        result,
        np.array(["profiles"]),
        only=None,
        time=np.float32(0.05),
        xlim=[0, "pi"],
        ulim=np.array([-2, 2]),
        size="5×4",
        dpi=np.int64(30),
    )
    [axes] = figures["profiles"].axes
    assert (axes.get_xlim(), axes.get_ylim()) == ((0, np.pi), (-2, 2))
    assert figures["profiles"].get_size_inches().tolist() == [5, 4]
