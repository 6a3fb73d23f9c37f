"""Zabusky and Kruskal's problem to RMSE 1e-9 with rkstiff, as a user would write it.

It is timed as a whole process. Given a file name, it saves u there.
"""

import sys

import numpy as np
from rkstiff.etd5 import ETD5

POINTS, STEPS, END = 216, 3700, 3.6 / np.pi

k = np.pi * np.arange(POINTS // 2 + 1)
k[-1] = 0
slope = -0.5j * k
solver = ETD5(1j * 0.022**2 * k**3, lambda v: slope * np.fft.rfft(np.fft.irfft(v) ** 2))
v = np.fft.rfft(np.cos(2 * np.pi * np.arange(POINTS) / POINTS))
for _ in range(STEPS):
    v = solver.step(v, END / STEPS)
if len(sys.argv) > 1:
    np.save(sys.argv[1], np.fft.irfft(v))
