"""YAML text to a tree of nodes, overrides of that tree, and nodes to typed values."""
