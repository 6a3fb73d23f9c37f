"""Reads the blocks of a config into validated, immutable settings.

In the order in which a config passes through them:

- `source` finds and parses it, with `bundled` for those that come with kdvrun. `syntax/` holds the
  tree of nodes, applies `--set` and `sweep` to it, and converts nodes to typed values.
- `parameters` and `draws` give each named parameter its value.
- `reader` reads an initial-value problem, and `channel/` a channel. They call on `initial`,
  `initial_file`, `schemes` and `blocks` for single blocks, and pass a `context` along.
- `settings` is what they return: one `Settings` for each case, with its moving frame in `boost`.
- `coefficients`, `screening`, `solution_checks` and `sizes` refuse, or warn of, what cannot be run.
"""
