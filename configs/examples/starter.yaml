# A template: a hump that splits into two solitons
#
# Run it with `kdvrun run FILE`; `kdvrun solitons FILE` predicts what comes out.
# Any number may be arithmetic, such as 3.6/pi or 0.022^2.

# u_t + (c + a u) u_x + b u_xxx = 0
equation:
  nonlinearity: 1  # a
  dispersion: 1    # b
  advection: 0     # c
  # Also cubic, fifth_order, viscosity, damping, forcing and phase_speed: `kdvrun list terms`.

# A periodic box: what leaves by one end comes back at the other.
# Add `boundary: open` for a window on the whole line.
domain: {start: -30, end: 50}

time: {start: 0, end: 10}

# One of a formula in x, a table of x and u, and an exact solution.
initial: {expression: 4*sech(x/3)^2}
# initial: {file: profile.csv}
# initial: {solution: soliton, height: 3}

# The RMS error to stay below; kdvrun chooses the points and the step. To choose
# them yourself, remove this line and set `points` in domain and `step` in time.
accuracy: 1e-5

# `kdvrun list` shows the schemes and their options.
schemes: [spectral]

# Frames to keep, or times to hit, as in {times: [2.5, 5]}. Add `gauges: [10]` for
# u against time at x = 10.
output: {frames: 101}

# Measure the error against a much finer run:
# reference: converged

# Run every combination of some values:
# sweep: {equation.dispersion: [0.5, 1, 2]}
