"""The blocks of a config to validated, immutable settings."""
