# The Kuramoto-Sivashinsky equation, whose waves grow from nothing into chaos
# u_t + u u_x + u_xx + u_xxxx = 0, as in Kassam and Trefethen (2005). With an
# end much beyond 150, kdvrun says how long the accuracy holds.
equation: {dispersion: 0, viscosity: -1, hyperviscosity: 1}
domain: {end: 32*pi}
time: {end: 150}
initial: {expression: cos(x/16)*(1 + sin(x/16))}
accuracy: 1e-4
output: {frames: 301}
