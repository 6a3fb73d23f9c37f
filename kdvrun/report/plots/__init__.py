"""Draws results as Matplotlib figures and animations.

- `pictures` is the driver. It checks the user's `view` against a `registry` of kinds, and has each
  draw itself. The kinds are in `kinds/`, and what several share is in `panels/`.
- `opening` turns a folder or a file into a `Collection` (in `collection`). That holds a `Run` (in
  `runs`) for each case that `selection` picks, and a run gives a `Frame` (in `curves`) for each
  stored time. An ensemble is drawn from `ensemble` instead.
- `canvas` wraps Matplotlib, `styles` gives each case its colour, and `sampling` puts several runs
  on one grid.

To add a kind, copy `kinds/drift.py` for curves against time, or `kinds/mesh.py` for a panel per
case. A `Record` here is an experiment's summary of one case. A channel's measured wave is always
called its driving record.
"""
