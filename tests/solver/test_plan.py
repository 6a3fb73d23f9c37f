"""The steps that a run takes and keeps."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from processes import SOLITON

import kdvrun
from kdvrun.config.settings import Output, Time
from kdvrun.schemes import SCHEMES
from kdvrun.solver.plan import Moments, Plan

starts = st.sampled_from([0.0, 0.1, -7.3, 1000.0])
lengths = st.floats(1e-3, 1e3)


@given(starts, st.sampled_from([1e-3, 5e-6, 0.1, 1 / 3, 3.125e-7]), st.integers(1, 10**9))
def test_a_step_that_divides_the_interval_is_kept(start, step, steps):
    plan = Plan(Time(start=start, end=start + steps * step, step=step), Output())
    assert (plan.steps, plan.longest_step) == (steps, step)


@given(starts, lengths, st.floats(1e-7, 3), st.integers(2, 500), st.floats(0, 1))
def test_each_moment_falls_in_exactly_one_burst(start, length, share, count, cut):
    time = Time(start=start, end=start + length, step=share * length)
    plan, moments = Plan(time, Output()), Moments.even(time, count)
    assert plan.longest_step <= time.step * (1 + 1e-9) < length * 1.001 / max(plan.steps - 1, 0.1)
    ends = [-1, 0, round(cut * plan.steps), plan.steps]
    t, places = np.hstack([moments.among(plan.segments[0], *pair) for pair in pairwise(ends)])
    assert (len(t), t[0], t[-1], places[-1]) == (count, time.start, time.end, plan.steps)
    np.testing.assert_allclose(t, np.linspace(time.start, time.end, count), 1e-15, 1e-15 * length)


@given(starts, lengths, st.floats(1e-7, 3), st.lists(st.integers(0, 997), max_size=9))
def test_listed_times_are_hit_exactly_and_once(start, length, share, marks):
    time = Time(start=start, end=start + length, step=share * length)
    listed = [start + length * (mark / 997) for mark in marks]
    plan = Plan(time, Output(times=listed))
    assert [start, *(segment.t1 for segment in plan.segments)] == sorted({start, *listed, time.end})
    assert plan.longest_step <= time.step * (1 + 1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SCHEMES)
def test_the_number_of_frames_never_changes_the_answer(name):
    config = SOLITON | {"schemes": [name], "sweep": {"output.frames": [2, 7, 101]}}
    ends = [np.array(record.load().frame()) for record in kdvrun.run(config, workers=1).records]
    assert np.array_equal(ends[0], ends[1]) and np.array_equal(ends[0], ends[2])
