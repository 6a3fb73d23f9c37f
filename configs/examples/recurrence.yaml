# Zabusky and Kruskal's recurrence: the solitons nearly rebuild the cosine
#
# The cosine steepens until t_B = 1/pi and breaks into solitons, which pass through
# each other. Near t = 30.4 t_B they come together again, and the wave is close to a
# shifted copy of the first one. `kdvrun plot results/recurrence` shows their tracks.
equation: {dispersion: 0.022^2}
domain: {start: 0, end: 2}
time: {end: 30.4/pi}
initial: {expression: cos(pi*x)}
accuracy: 1e-4
output: {frames: 401}
