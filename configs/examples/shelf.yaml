# A long wave climbs onto a shelf, and splits into solitons
#
# In metres and seconds. The wave is given against time at one place, as a gauge
# would record it, and is predicted at the gauges further on.
channel:
  # Corners [x, depth], with even slopes between them and a level bed beyond.
  depth: [[5, 0.5], [15, 0.25]]
  model: whitham

# For a measurement: {file: gauges.csv, t: time, u: first, at: 0}
record: {expression: 0.02*exp(-((t - 10)/2)^2), start: 0, end: 20, at: 0}

gauges: [15, 40, 80]
