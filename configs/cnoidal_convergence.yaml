# Orders of convergence on a cnoidal wave (Table 3)

# A solution's parameters stand beside its name. This is the paper's (42).
initial: {solution: cnoidal, a: 3.332, v: 0.784}

# `period` is the solution's own, so the wave fits the box.
domain: {start: -period/2, end: period/2}
time: {end: 0.2, step: 1e-4}

# A sweep runs every scheme for each value of any dotted key. One over
# domain.points or time.step also fits the order.
sweep: {domain.points: [16, 24, 32, 48]}

# `third_difference`, `interpolation` and `centred` are not in the paper's text.
# They are inferred from its printed numbers.
schemes:
  - {name: standard, label: standard}
  - {name: standard, conservative: true, label: standard cons}
  - {name: lagrangian, third_difference: divided, label: lagrangian}
  - {name: lagrangian, conservative: true, label: lagrangian cons}
  - {name: projection, interpolation: pchip, anchor: fixed, third_difference: divided, label: projection}
  - {name: projection, interpolation: pchip, anchor: fixed, conservative: true, label: projection cons}
  - {name: adaptive, monitor: slope, centred: true, alpha: 5e6, anchor: fixed, third_difference: divided, label: adaptive slope}
  - {name: adaptive, monitor: slope, centred: true, alpha: 5e6, anchor: fixed, conservative: true, label: adaptive slope cons}
  - {name: adaptive, monitor: curvature, centred: true, alpha: 1e6, anchor: fixed, third_difference: divided, label: adaptive curvature}
  - {name: adaptive, monitor: curvature, centred: true, alpha: 1e6, anchor: fixed, conservative: true, label: adaptive curvature cons}

output: {frames: 21}
