"""Analyses of schemes and of data: convergence, symmetry, solitons and ensemble statistics."""
