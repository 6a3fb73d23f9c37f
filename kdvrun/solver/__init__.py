"""Solves one case into one result.

- `initial_value` and `channel/` solve the two models, with what they share in `case`. Where the
  grid is open, `accuracy/` chooses it.
- `integrate` makes one run on one grid. `plan` lays out its steps, and `loop` takes them.
- While it runs, `observers` keep the frames and the gauges, and `warning_evidence` what
  `diagnosis` needs afterwards to warn of a wrong wave.
- `journal` and `checkpoint` hold an unfinished run on the disk, and `control` stops one.
- `identity` and `fingerprint` name a result after all that shapes it, so that it can be reused.
"""
