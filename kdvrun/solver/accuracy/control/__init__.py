"""Accuracy by control: two runs choose their own steps and points, and are compared as they go.

`search` makes `attempts` until the two agree, each a `refinement` of the last. In an attempt a
`pair` advances them side by side. Its `case` says in which boxes, how they are compared and what is
kept. `initial_value` is the case of an initial-value problem, with its `gauges`. Spectra wait in
`spectrum_rows` until the end.
"""
