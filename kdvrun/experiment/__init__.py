"""Settings to cases, runs and measures; storage; executors."""
