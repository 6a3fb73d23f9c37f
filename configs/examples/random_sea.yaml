# A random sea in shallow water, from a JONSWAP spectrum (kdvrun ensemble)

# Waves of significant height Hs and peak period Tp on a depth h, with random
# phases. They start as a linear sea, with crests like troughs. Nonlinearity
# then sharpens the crests, and high ones become more common.
parameters:
  g: 9.81
  h: 5
  Hs: 0.8
  Tp: 10
  c: sqrt(g*h)
  L: 16*c*Tp                   # sixteen waves of the peak
  n: {range: [8, 48]}
  f: n/16                      # the frequency, over that of the peak
  width: 0.07 + 0.02*(f > 1)
  S: f^-5 * exp(-1.25*f^-4) * 3.3^exp(-(f - 1)^2/(2*width^2))
  amp: Hs/4*sqrt(2*S/sum(S))   # Hs is four standard deviations
  phase: {uniform: [0, 2*pi], size: 41}

equation: {advection: c, nonlinearity: 1.5*c/h, dispersion: c*h^2/6}
domain: {end: L}
time: {end: 10*Tp}
initial:
  expression: sum(amp*cos(2*pi*n*x/L + phase))

accuracy: 1e-4
output: {frames: 101, points: 512}
units: {x: m, t: s, u: m}
ensemble: {size: 16, seed: 0}
