"""Reading users' files and arrays as checked samples, and fitting samples to a domain."""
