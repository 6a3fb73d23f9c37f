"""Users' files and arrays to checked samples, and samples to a wave in a box."""
