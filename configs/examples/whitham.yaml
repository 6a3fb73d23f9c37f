# A hump under the Whitham equation, which has the full dispersion of water waves
# Lengths are in depths. With a height of 1 in place of 0.3, the wave breaks.
equation: {nonlinearity: 3/2, phase_speed: sqrt(tanh(k)/k)}
domain: {start: -30, end: 50}
time: {end: 20}
initial: {expression: 0.3*exp(-x^2/8)}
