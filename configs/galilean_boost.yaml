# Two solitons seen from moving frames: only invariant schemes agree (Table 5)

# Soliton i has height 3 kappa_i^2, and a larger B_i starts it further left.
initial: {solution: n_soliton, kappa: [2, 1], B: [1e4, 1]}

# The paper gives no domain. In this one a cell is 40/128 wide.
domain: {start: -20, end: 20, points: 128}
time: {end: 1, step: 1e-3}

# `boost: c` solves in a frame where the wave is faster by c. A sweep over it
# also reports each run's difference from the run at rest.
sweep:
  boost: [-10 * 40/128, -1 * 40/128, 0, 1 * 40/128, 5 * 40/128, 10 * 40/128, 30 * 40/128]

schemes:
  - {name: standard, conservative: true, label: standard cons}
  # `anchor: mean`, the default, lets the mesh travel with the flow.
  - {name: adaptive, alpha: 1e4, anchor: mean, conservative: true, label: adaptive slope cons}
