"""Compiled code that several loops share. Only `workspace` imports no Numba."""
