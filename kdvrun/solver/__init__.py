"""One case to one result: the time loop, checkpoints, diagnosis and identity."""
