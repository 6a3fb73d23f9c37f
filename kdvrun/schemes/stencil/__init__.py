"""The paper's four schemes on the ten point stencil, beside their compiled loop."""
