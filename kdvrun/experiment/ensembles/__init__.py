"""Many draws of one random config, solved in batches into one file."""
