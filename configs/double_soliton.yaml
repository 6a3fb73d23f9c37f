# Two solitons at rest and strongly boosted (Figure 3)

initial: {solution: n_soliton, kappa: [2, 1], B: [1e4, 1]}
domain: {start: -20, end: 20, points: 128}
time: {end: 0.1, step: 1e-4}

# The paper does not give its boost. This one carries the wave once round the
# box, and a soliton that leaves by one end comes back at the other.
sweep: {boost: [0, 400]}

# A label names a scheme in tables, plots and file names.
schemes:
  - {name: standard, conservative: true, label: standard cons}
  - {name: adaptive, alpha: 1e4, conservative: true, label: adaptive slope cons}

# exact, the default here; or converged, none, or a finer run as in zk.yaml.
reference: exact
