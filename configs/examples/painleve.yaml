# A solution from the first Painlevé transcendent, converging at second order

# u = t - 12^(3/5) P(z), where P'' = 6 P^2 + z and z = 12^(-1/5) (x - t^2/2).
# P and P' are given at z0. This P oscillates to the left, and has its first pole
# at z = 2.6156, which is x = 4.3 when t = 0.
initial: {solution: painleve1, z0: 0, P0: 0, dP0: 0}

domain: {start: -8, end: 2, boundary: exact}
time: {end: 0.25, step: 5e-5}

schemes:
  - {name: standard, label: standard}
  - {name: standard, conservative: true, label: standard cons}
  - {name: projection, label: projection}

sweep: {domain.points: [129, 257, 513]}
output: {frames: 21}
