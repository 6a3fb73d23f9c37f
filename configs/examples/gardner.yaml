# A flat-topped soliton of the Gardner equation
# The top widens without limit as kappa tends to 1/sqrt(6).
equation: {cubic: -1}
domain: {start: -60, end: 60}
time: {end: 120}
initial: {solution: gardner_soliton, kappa: (1 - 1e-7)/sqrt(6)}
