# The travelling front of the KdV-Burgers equation, between two levels
equation: {viscosity: 2}
domain: {start: -60, end: 70, boundary: open}
time: {end: 30}
initial: {solution: burgers_front}
