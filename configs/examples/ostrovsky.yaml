# A soliton under rotation, which the Ostrovsky equation turns into a wave packet
# (u_t + u u_x + u_xxx)_x = g u, so that rotation adds g/k^2 to the phase speed.
# The soliton's mean is taken off, since that equation needs a mean of zero.
parameters: {g: 0.02, L: 200}
equation: {dispersion: 1, phase_speed: g/k^2}
domain: {start: -L/2, end: L/2}
time: {end: 100}
initial: {expression: 3*sech(x/2)^2 - 12/L}
accuracy: 1e-4
