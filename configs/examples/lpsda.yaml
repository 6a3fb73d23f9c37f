# A training set of random sine waves (kdvrun ensemble)

# The recipe of Brandstetter, Welling and Worrall, "Lie point symmetry data
# augmentation for neural PDE solvers" (2022). For a full set, add
#   --set ensemble.size=512
parameters:
  L: {uniform: [115.2, 140.8]}
  A: {uniform: [-0.5, 0.5], size: 10}
  m: {choice: [1, 2], size: 10}
  phase: {uniform: [0, 2*pi], size: 10}

domain: {end: L}
time: {end: 100}
initial:
  expression: sum(A*sin(2*pi*m*x/L + phase))

accuracy: 1e-6
output: {frames: 250, points: 256}
ensemble: {size: 16, seed: 0}
