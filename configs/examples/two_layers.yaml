# A trough on the interface between two layers in a tank splits into solitons
#
# In metres and seconds: 5 cm of fresh water lie on 25 cm of brine.
channel:
  depth: 0.3
  density: {layers: [1000, 1020], interfaces: [0.05]}

record: {expression: -0.012*exp(-((t - 45)/12)^2), end: 90}

gauges: [4, 8, 16]
