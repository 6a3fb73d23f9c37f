"""The memory that the spectral scheme reuses."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from kdvrun.equations.equation import Equation
from kdvrun.schemes.base import Problem
from kdvrun.schemes.bursts import Burst
from kdvrun.schemes.spectral.buffers import scratch
from kdvrun.schemes.spectral.scheme import Spectral

COSINE = Problem(1.0, 0.0, 2 * np.pi, 256, 0.0, 1.0, 1e-3, np.cos)


def test_a_buffer_belongs_to_one_name_and_one_thread():
    mine = scratch("first", (10,))
    with ThreadPoolExecutor(1) as pool:
        other_threads = pool.submit(scratch, "first", (10,)).result()
    assert np.shares_memory(mine, scratch("first", (3, 4), complex))
    assert not np.shares_memory(mine, scratch("second", (10,)))
    assert not np.shares_memory(mine, other_threads)


def test_a_huge_array_is_not_kept():
    assert not np.shares_memory(scratch("huge", (10**6,)), scratch("huge", (10**6,)))


@pytest.mark.parametrize("time_order", [4, 14])
@pytest.mark.parametrize("terms", [{"dispersion": "1 + t"}, {"forcing": "sin(x - t)"}], ids=str)
def test_later_blocks_of_steps_need_little_fresh_memory(terms, time_order):
    problem = replace(COSINE, equation=Equation(**terms))
    scheme = Spectral(time_order=time_order)
    advance = scheme.stepper(problem, scheme.start(problem))
    block = scheme.grain(problem)
    advance(Burst(0.0, problem.step, 0, block))
    tracemalloc.start()
    advance(Burst(0.0, problem.step, block, 2 * block))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6  # a table takes half of that


def test_a_changed_problem_does_not_inherit_what_was_cached():
    scheme = Spectral()
    assert scheme.start(COSINE)["modes"].shape == (2, 129)
    assert scheme.start(replace(COSINE, points=16))["modes"].shape == (2, 9)
