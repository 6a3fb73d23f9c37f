"""Times pieces of Table 1's `adaptive` run, with whichever kdvrun it finds.

Each line of input is a number of steps, and is answered by the nanoseconds per point and step.
"""

import math
import sys
import time

import numpy as np

from kdvrun.schemes import SCHEMES
from kdvrun.schemes.base import Burst, Problem

scheme = SCHEMES["adaptive"](anchor="fixed")
problem = Problem(
    b=0.022**2,
    start=0.0,
    length=2.0,
    points=512,
    t0=0.0,
    t1=3.6 / math.pi,
    step=5e-6,
    initial=lambda x: np.cos(np.pi * x),
)
advance = scheme.stepper(problem, scheme.start(problem))
done = 0
for count in map(int, sys.stdin):
    start = time.process_time_ns()
    advance(Burst(0.0, problem.step, done, count))
    print((time.process_time_ns() - start) / (count * problem.points), flush=True)
    done += count
