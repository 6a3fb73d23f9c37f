# A gas of solitons of random heights and places (kdvrun ensemble)

# A soliton of height A has width sqrt(12/A) and speed A/3, so the tall ones
# overtake the short ones. Each starts somewhere in a cell of its own, far
# enough from the next for their sum to shed almost no ripples.
parameters:
  count: 8
  cell: 20
  L: count*cell
  n: {range: [1, count]}
  A: {uniform: [1.5, 6], size: count}
  shift: {uniform: [-0.15, 0.15], size: count}
  place: cell*(n - 0.5 + shift)

domain: {end: L}
time: {end: 40}
initial:
  # The sine measures the distance round the box, so that the ends meet.
  expression: sum(A*sech(sqrt(A/12)*L/pi*sin(pi*(x - place)/L))^2)

accuracy: 1e-3
output: {frames: 101, points: 512}
ensemble: {size: 8, seed: 0}
