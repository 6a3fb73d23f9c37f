"""Many cases: their folder, reuse, references and records."""
