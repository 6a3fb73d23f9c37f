"""Orders of convergence, from runs refined in space and in time."""
