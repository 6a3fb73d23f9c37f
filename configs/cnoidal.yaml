# A cnoidal wave, for all the paper's schemes (Table 4, left)

# The paper's (42): height a + v = 4.116, speed v.
initial: {solution: cnoidal, a: 3.332, v: 0.784}

# One period of the wave. The box is periodic unless `boundary` says otherwise.
domain: {start: -period/2, end: period/2, points: 48}
time: {end: 0.2, step: 1e-4}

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
  - {name: adaptive, monitor: curvature, centred: true, alpha: 1e6, anchor: fixed, third_difference: divided, label: adaptive curvature}
  - {name: adaptive, monitor: curvature, centred: true, alpha: 1e6, anchor: fixed, conservative: true, label: adaptive curvature cons}
  - {name: adaptive, monitor: slope, centred: true, alpha: 5e6, anchor: fixed, third_difference: divided, label: adaptive slope}
  - {name: adaptive, monitor: slope, centred: true, alpha: 5e6, anchor: fixed, conservative: true, label: adaptive slope cons}
  # Not in the paper: interpolation from the three nearest nodes.
  - {name: projection, nodes: [-1, 0, 1], anchor: fixed, label: projection near}
  - {name: projection, nodes: [-1, 0, 1], anchor: fixed, conservative: true, label: projection near cons}
