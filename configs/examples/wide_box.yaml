# Two solitons collide in a wide box, where a moving mesh beats Fourier series
#
# Most of the box is empty. `geometric` gathers its nodes at the solitons, while
# `spectral` spreads the same number evenly and cannot resolve them.
initial: {solution: n_soliton, kappa: [2, 1], B: [1e4, 1]}
domain: {start: -50, end: 50, points: 128}
time: {end: 3, step: 2e-3}

schemes:
  - spectral
  - {name: geometric, adapt: 0.9, label: geometric}
