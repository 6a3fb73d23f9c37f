# Solitary waves of the Whitham equation, and their speed against their height
# Lengths are in depths. `kdvrun plot results/whitham_solitary --kind sweep`
# draws the curve. KdV's speed would be 1 + height/2.
equation: {nonlinearity: 3/2, phase_speed: sqrt(tanh(k)/k)}
domain: {start: -30, end: 30}
time: {end: 10}
initial: {solution: travelling_wave, height: 0.3}
sweep: {initial.height: [0.1, 0.2, 0.3, 0.4]}
