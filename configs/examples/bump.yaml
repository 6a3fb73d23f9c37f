# Critical flow over a bump (forced KdV), which sends solitons upstream
# The flow is from left to right, and the force is half the slope of the bed, 0.1 sech² x.
equation: {nonlinearity: -3/2, dispersion: -1/6, forcing: -0.1*sech(x)^2*tanh(x)}
domain: {start: -30, end: 50, boundary: open}
time: {end: 80}
initial: {expression: 0}
accuracy: 1e-4
output: {gauges: [-5, 15]}
