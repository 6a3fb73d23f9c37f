"""A result and the run options say what they take, when they are given something else."""

from fractions import Fraction

import numpy as np
import pytest
from processes import SOLITON
from support import DATA

import kdvrun
from kdvrun.experiment.batch import RunOptions

NO_NUMBERS = ["one", b"one", 1j, object(), {"a": 1}, len, [[1], [2, 3]], [None], np.nan]
NOT_ONE_NUMBER = [*NO_NUMBERS, [0, 1], np.ones((2, 2))]
NOT_WHOLE = [*NOT_ONE_NUMBER, 1.5, 1.0, slice(1)]


@pytest.fixture(scope="module")
def result():
    """Frames at t = 0, 0.5 and 1, and two gauges of 1001 samples."""
    return kdvrun.load_result(DATA / "format-2.h5")


@pytest.mark.parametrize(
    ("call", "wrong_values", "words"),
    [
        (lambda _, v: kdvrun.load_result(v), [None, 3, b"a.h5", ["a.h5"], "a\0"], "takes a path"),
        (lambda r, v: r.frame(v), [*NOT_WHOLE, None], "`index` takes a whole number"),
        (lambda r, v: r.evaluate(0, frame=v), NOT_WHOLE, "`frame` takes a whole number"),
        (lambda r, v: r.frame_at(v), [*NOT_ONE_NUMBER, None, 10**400], "one finite number"),
        (lambda r, v: r.evaluate(0, t=v), NOT_ONE_NUMBER, "one finite number"),
        (lambda r, v: r.evaluate(v), [*NO_NUMBERS, None, [0, np.inf]], "number, or an array"),
        (lambda r, v: r.gauge_blocks(v), [*NOT_WHOLE, None, 0, -1], "whole number from 1 up"),
        (lambda _, v: RunOptions(workers=v), [*NOT_WHOLE, 0], "whole number from 1 up"),
        (lambda _, v: kdvrun.run(SOLITON, cluster=v), [3, [], object()], "Dask client"),
    ],
    ids=["path", "index", "frame", "frame_at", "t", "x", "samples", "workers", "cluster"],
)
def test_a_wrong_kind_of_argument_is_an_input_error(result, call, wrong_values, words):
    for value in wrong_values:
        with pytest.raises(kdvrun.InputError, match=words):
            call(result, value)


def test_numbers_may_be_numpys_or_fractions(result):
    assert np.array_equal(result.frame(np.int8(1))[1], result.u[1])
    assert [result.frame_at(t) for t in (0, Fraction(1, 2), np.array(1.0))] == [0, 1, 2]
    assert result.evaluate(range(2), frame=np.array(0))[1] == result.evaluate(Fraction(1), t=0)
    assert [len(t) for t, _ in result.gauge_blocks(np.int64(600))] == [600, 401]
    assert RunOptions(workers=np.int64(2), force=np.True_).workers == 2
