"""Solving to a requested accuracy. docs/accuracy.md explains the method.

`control/` is for `spectral`, whose runs choose their own steps and points. `ladder/` searches among
even grids for any other case. Either ends in a `choice`. Where the config names no accuracy,
`target` takes one from a `survey` of the data.
"""
