"""YAML, expressions and data files in; validated, immutable settings out."""
