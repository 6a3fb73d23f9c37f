# The geometric scheme carries Zabusky and Kruskal's cosine to its recurrence
#
# Nodes that follow the fluid tangle soon after t = 1/pi. These follow the solitons
# through all their collisions, and 100000 steps leave both integrals at round-off.
equation: {dispersion: 0.022^2}
domain: {start: 0, end: 2, points: 192}
time: {end: 30.4/pi, step: 30.4/pi/100000}
initial: {expression: cos(pi*x)}
schemes: [geometric]
output: {frames: 401}
