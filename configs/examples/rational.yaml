# A rational solution between exact boundaries, converging at second order

# u = 36x (24t - x^3)/(x^3 + 12t)^2. Its one real pole, at x^3 = -12t, moves away
# to the left. Start the domain at -4 instead, and the run is refused.
initial: {solution: rational, n: 2}

# It is not periodic, so ghost nodes beyond the ends carry the exact solution.
domain: {start: 0, end: 8, boundary: exact}
time: {start: 1, end: 1.5, step: 1e-4}

schemes:
  - {name: standard, label: standard}
  - {name: standard, conservative: true, label: standard cons}
  - {name: projection, label: projection}

# A sweep over domain.points also fits the order.
sweep: {domain.points: [129, 257, 513]}
output: {frames: 21}
