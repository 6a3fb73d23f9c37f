# The solitary wave of the Benjamin-Bona-Mahony equation, against its formula
# u_t + u_x + u u_x - u_xxt = 0. A wave of height 3 travels at the speed 2.
equation: {advection: 1, mixed_dispersion: 1}
domain: {start: -50, end: 80}
time: {end: 15}
initial: {expression: 3*sech(x/sqrt(8))^2}
reference: {expression: 3*sech((x - 2*t)/sqrt(8))^2}
accuracy: 1e-8
