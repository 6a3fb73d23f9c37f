# Zabusky and Kruskal's cosine breaks into eight solitons (Table 1, Figure 2)
#
# The equation is u_t + (c + a u) u_x + b u_xxx = 0, with a = nonlinearity,
# b = dispersion and c = advection. Their defaults are 1, 1 and 0.
# Any number may be arithmetic.
equation: {dispersion: 0.022^2}

# A periodic box of 512 nodes; the right end is left out.
domain: {start: 0, end: 2, points: 512, boundary: periodic}

# The run ends at `end` exactly, so `step` is an upper bound.
time: {start: 0, end: 3.6/pi, step: 5e-6}

initial: {expression: cos(pi*x)}

# A scheme is a name, or a name with options; `kdvrun list` shows them all.
# `lagrangian` is missing because its mesh tangles. To see it fail:
#   kdvrun run zk --set schemes=[lagrangian] --set reference=none
# `third_difference`, `interpolation` and `centred` are not in the paper's text.
# They are inferred from its printed numbers.
schemes:
  - {name: standard, label: standard}
  - {name: standard, conservative: true, label: standard cons}
  # `pchip` sets the slope at each crest's node to 0, which costs these two a digit.
  - {name: projection, interpolation: pchip, anchor: fixed, third_difference: divided, label: projection}
  - {name: projection, interpolation: pchip, anchor: fixed, conservative: true, label: projection cons}
  - {name: adaptive, monitor: slope, centred: true, alpha: 1e4, anchor: fixed, third_difference: divided, label: adaptive slope}
  - {name: adaptive, monitor: slope, centred: true, alpha: 1e4, anchor: fixed, conservative: true, label: adaptive slope cons}
  - {name: adaptive, monitor: curvature, centred: true, alpha: 1e2, anchor: fixed, third_difference: divided, label: adaptive curvature}
  - {name: adaptive, monitor: curvature, centred: true, alpha: 1e2, anchor: fixed, conservative: true, label: adaptive curvature cons}
  # Not in the paper: interpolation from the three nearest nodes.
  - {name: projection, nodes: [-1, 0, 1], anchor: fixed, label: projection near}
  - {name: projection, nodes: [-1, 0, 1], anchor: fixed, conservative: true, label: projection near cons}

# There is no exact solution, so errors are measured against a finer run. This
# is the paper's, which takes most of the time. `converged` is quicker and better.
reference: {scheme: standard, points: 2048, step: 3.125e-7}

# Frames to keep, the first and the last included. They never change the answer.
output: {frames: 101}
