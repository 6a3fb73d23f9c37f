"""Runs Numba kernels from machine code that is cached on disk.

Importing Numba takes longer than most runs, so only `compiler`, in a process of its own, does.
Every later run loads the stored object code through llvmlite and calls it through ctypes.
"""
