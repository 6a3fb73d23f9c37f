# One soliton, for all the paper's schemes (Table 4, right)

# The paper's (43): speed v and height 3v. `height: 21` would say the same.
initial: {solution: soliton, v: 7}

# The paper's box cuts the soliton's tails, so the run warns and gives their size.
domain: {start: -4, end: 4, points: 48}
time: {end: 0.05, step: 1e-4}

# `third_difference`, `interpolation` and `centred` are not in the paper's text.
# They are inferred from its printed numbers.
schemes:
  - {name: standard, label: standard}
  # `conservative` picks the flux form, which keeps the momentum to round-off.
  - {name: standard, conservative: true, label: standard cons}
  # `stepping` is trapezoidal unless stated. This one is explicit, and warns.
  - {name: lagrangian, stepping: five-point, label: five-point lagrangian}
  - {name: lagrangian, third_difference: divided, label: lagrangian}
  - {name: lagrangian, conservative: true, label: lagrangian cons}
  # `anchor: fixed` holds the mesh still, as the paper does.
  - {name: projection, interpolation: pchip, anchor: fixed, third_difference: divided, label: projection}
  - {name: projection, interpolation: pchip, anchor: fixed, conservative: true, label: projection cons}
  # Only alpha * step^2 matters: if you halve the step, quadruple alpha.
  - {name: adaptive, monitor: curvature, centred: true, alpha: 1e4, anchor: fixed, third_difference: divided, label: adaptive curvature}
  - {name: adaptive, monitor: curvature, centred: true, alpha: 1e4, anchor: fixed, conservative: true, label: adaptive curvature cons}
  - {name: adaptive, monitor: slope, centred: true, alpha: 1e4, anchor: fixed, third_difference: divided, label: adaptive slope}
  - {name: adaptive, monitor: slope, centred: true, alpha: 1e4, anchor: fixed, conservative: true, label: adaptive slope cons}
  # Not in the paper: interpolation from the three nearest nodes.
  - {name: projection, nodes: [-1, 0, 1], anchor: fixed, label: projection near}
  - {name: projection, nodes: [-1, 0, 1], anchor: fixed, conservative: true, label: projection near cons}
