"""One function for each job: run it, write its summaries, return its outcome."""
