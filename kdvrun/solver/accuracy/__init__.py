"""Choosing a grid for a requested accuracy."""
