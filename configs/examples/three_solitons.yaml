# Three solitons collide and come out unchanged

# Heights are 3 kappa^2: here 12, 6.75 and 3. These B make all three meet at
# x = 0 when t = 0: each is the product of the others' |(k + k')/(k - k')|.
initial: {solution: n_soliton, kappa: [2, 1.5, 1], B: [7 * 3, 7 * 5, 3 * 5]}

# The box has room for the tails. In one too short for the run, the tallest
# would lap the others, and the formula would stop being the solution.
domain: {start: -32, end: 32, points: 512}
time: {start: -5, end: 5, step: 1e-3}

schemes:
  - spectral
  - {name: standard, conservative: true, label: standard cons}
