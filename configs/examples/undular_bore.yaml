# A step down turns into an undular bore, on the open line
# Its leading soliton tends to twice the height of the step.
domain: {start: -60, end: 60, boundary: open}
time: {end: 50}
initial: {expression: (1 - tanh(x/2))/2}
accuracy: 1e-4
output: {gauges: [0, 20]}
