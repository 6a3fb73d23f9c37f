"""Compiles and loads Numba kernels, in one of two ways. `loader` chooses between them.

Importing Numba takes longer than most runs. So `objects` runs `compiler` once, in a process of its
own, stores the object code, and from then on loads it through llvmlite alone. That leans on
Numba's private names. `jitted` is the public and slower way, `njit(cache=True)`.
"""
