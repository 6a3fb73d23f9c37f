# With small dispersion, a breaking front becomes a dispersive shock
#
# Without dispersion this hump would break at t = 3 sqrt(3)/4 = 1.3. Instead a fan
# of oscillations opens at its front, led by a soliton of nearly twice its height.
# Their wavelength goes as the square root of the dispersion, so a smaller one
# needs more points: try --set equation.dispersion=0.01^2.
equation: {dispersion: 0.02^2}
domain: {start: -8, end: 10}
time: {end: 4}
initial: {expression: sech(x)^2}
accuracy: 1e-4
output: {frames: 201}
