# An internal tide climbs a continental shelf, and steepens into solitons
#
# In metres and seconds. The shelf and its two pycnoclines are those of the
# tutorial of iwaves, by M. Rayson. `kdvrun modes internal_tide` gives the
# coefficients, and `kdvrun plot results/internal_tide --kind animation` the film.
channel:
  depth: 600 - 225*(1 + tanh((x - 75e3)/35e3))
  # z is 0 at the surface and negative below. For a measurement:
  # {file: cast.csv, depth: depth, density: sigma}
  density: 1023.68 - 1.22*(tanh((z + 156.7)/53.6) + tanh((z + 73.1)/40.2))
  reference_density: 1000
  model: gardner

# One period of the tide, which repeats for ever.
record: {expression: 22*sin(2*pi*t/43200), end: 43200, periodic: true}

gauges: [60e3, 80e3, 100e3]
