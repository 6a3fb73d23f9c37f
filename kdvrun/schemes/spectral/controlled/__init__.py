"""Collocation that chooses its own steps and modes, to keep each step's error below a tolerance.

`run` drives one such run. Its `box` poses the problem for any number of modes, with the data's
`spectrum` and the `forcing`. `allocation` keeps a `workspace` for each number of modes.

The compiled `loop` takes the steps. It gets each step's `coefficients`, does its `sweeps`, measures
its `errors` and that in its `ripples`, asks the `rule` what to do next, and makes the `frames`.
"""
