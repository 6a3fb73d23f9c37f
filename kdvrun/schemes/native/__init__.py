"""Compiles and loads Numba kernels, in one of two ways.

Importing Numba takes longer than most runs, so `objects` has `compiler` do that, once, in a process
of its own, and then loads the stored code through llvmlite. That leans on Numba's private names.
`jitted` is the public way, `njit(cache=True)`. `loader` chooses.
"""
