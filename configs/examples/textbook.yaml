# The textbook form u_t + 6 u u_x + u_xxx = 0, with a hump of three solitons
#
# Here n(n + 1) sech²x holds n solitons and nothing else. Their heights are 2j² and
# their speeds 4j², for j = 1 to n. Compare `kdvrun solitons textbook` with
# `kdvrun solitons results/textbook` after the run.
#
# For the form u_t - 6 u u_x + u_xxx = 0, change the signs of the nonlinearity and
# of the hump.
equation: {nonlinearity: 6, dispersion: 1}
domain: {start: -15, end: 35}
time: {end: 0.6}
initial: {expression: 12*sech(x)^2}
accuracy: 1e-4
output: {frames: 201}
