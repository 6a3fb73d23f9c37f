"""Which symmetries a scheme keeps, and the invariants of the stencil."""
