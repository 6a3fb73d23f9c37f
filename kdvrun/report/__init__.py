"""Presents results, and never starts a run."""
