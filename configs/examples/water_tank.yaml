# A hump in a water tank, in metres and seconds, splits into solitons
#
# u is the height of the surface above still water of depth h = 0.1 m, and
# g = 9.81 m/s². Long waves that run to the right obey KdV with
# c = sqrt(g h), a = 3c/(2h) and b = c h²/6.
equation:
  advection: sqrt(9.81*0.1)
  nonlinearity: 3*sqrt(9.81*0.1)/(2*0.1)
  dispersion: sqrt(9.81*0.1)*0.1^2/6

# The path counts from this file. The table is generated, not measured; its first
# lines say how. With no `domain`, the box is the table's extent: 50 m.
initial: {file: water_tank.csv, x: position, u: elevation}

time: {end: 36}

# A thousandth of a millimetre.
accuracy: 1e-6

# The solitons are narrow and fast, so their tracks in a picture need many frames.
output: {frames: 501}
