"""Convergence, symmetry defects and the soliton census."""
