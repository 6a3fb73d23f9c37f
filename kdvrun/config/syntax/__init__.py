"""Parses YAML into a tree of nodes, overrides parts of it, and converts nodes to values."""
