# The geometric scheme beside the paper's, on Table 5's two solitons
#
# With the same points and step it has over 1000 times less error, and keeps both
# the momentum and the l2 norm to round-off. With this file as CONFIG:
#   kdvrun symmetry CONFIG    shows that it keeps all four symmetries
#   kdvrun converge CONFIG    fits its orders in space and time
initial: {solution: n_soliton, kappa: [2, 1], B: [1e4, 1]}
domain: {start: -20, end: 20, points: 128}
time: {end: 1, step: 1e-3}

schemes:
  - {name: standard, conservative: true, label: standard cons}
  - {name: adaptive, conservative: true, label: adaptive cons}
  - {name: geometric, order: 4, time_order: 2, label: geometric order 4}
  # These options are the defaults. `adapt` is the share of nodes that follow the waves.
  - {name: geometric, order: 8, time_order: 4, adapt: 0.5, label: geometric}
