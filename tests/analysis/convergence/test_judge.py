"""The rules that mark the rows of a refinement, on errors that are made up."""

from dataclasses import replace

import pytest
from support import CNOIDAL

from kdvrun.analysis.convergence.judge import Judge, Measurement
from kdvrun.experiment.load import load_experiment
from kdvrun.experiment.records import Record
from kdvrun.solver.accuracy.survey import Survey


def second_order(refined):
    return Judge(refined, 2, Survey(load_experiment(CNOIDAL).cases[0].settings))


def measured(errors, **evidence):
    """Each has twice the points and half the step of the one before."""
    records = [Record("a", "a", 16 * 2**k, 2.0**-k, 2**k) for k in range(len(errors))]
    return [Measurement(*pair, **evidence) for pair in zip(records, errors, strict=True)]


def marks(judge, measurements):
    return [row.stall for row in judge.fit(measurements).rows]


def test_round_off_comes_before_the_largest_floor_and_that_before_the_range():
    judge = second_order("space")
    assert marks(judge, measured([1, 1e-16], floors={"tails": 0.3, "time step": 0.5})) == [
        "time step",
        "round-off",
    ]
    assert marks(judge, measured([1, 1e-2])) == ["too coarse", None]


def test_a_sagging_row_is_marked_only_on_evidence():
    judge = second_order("time")
    changes = measured([64e-6, 16e-6, 4e-6, 2e-6])
    assert judge.sagging(changes) == [3] and not judge.is_steady(changes)
    assert marks(judge, changes) == [None] * 4
    for evidence, mark in [
        ({"coarser_change": 2e-6}, None),
        ({"coarser_change": 8e-6}, "mesh"),
        ({"coarser_change": 8e-6, "ripples": 1e-4}, "tails"),
    ]:
        known = [replace(change, **evidence) for change in changes]
        assert marks(judge, known) == [None, None, None, mark]
    assert judge.sagging(known) == [] and judge.fit(known).order == pytest.approx(2)


def test_an_order_that_is_too_high_is_off_but_does_not_sag():
    judge = second_order("time")
    changes = measured([128e-6, 16e-6, 4e-6, 1e-6])
    assert judge.off_order(changes) == [0, 1] and judge.sagging(changes) == []
    assert marks(judge, changes) == ["too coarse", None, None, None]


def test_in_time_a_plateau_is_left_out_and_two_rows_of_more_give_no_fit():
    changes = measured([64e-6, 16e-6, 16e-6, 4e-6])
    fit = second_order("time").fit(changes)
    assert [row.stall for row in fit.rows] == ["too coarse"] * 2 + [None] * 2
    assert fit.order is None
    assert second_order("time").fit(changes[2:]).order == pytest.approx(2)
