"""Arithmetic in configs: text to a checked program, and its value. It never runs code."""
