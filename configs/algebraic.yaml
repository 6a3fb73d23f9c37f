# The ramp u = x/t, which invariant schemes solve exactly (Table 2)

# The ramp is not periodic. With `boundary: exact` both ends are nodes, and two
# ghost nodes on each side carry the exact solution.
domain: {start: 0, end: 20, points: 35, boundary: exact}

# It is singular at t = 0, so the run starts later.
time: {start: 1, end: 2, step: 1e-3}

# Naming an exact solution also makes it the reference for the errors.
initial: {solution: ramp}

schemes:
  - {name: standard, label: standard}
  - {name: standard, conservative: true, label: standard cons}
  - {name: lagrangian, label: lagrangian}
  - {name: projection, nodes: [-2, 0, 2], anchor: fixed, label: projection}
  - {name: lagrangian, conservative: true, label: lagrangian cons}
  - {name: projection, nodes: [-2, 0, 2], anchor: fixed, conservative: true, label: projection cons}

# In place of a number of frames, list times. Each is hit exactly.
output: {times: [1.25, 1.5, 1.75]}
