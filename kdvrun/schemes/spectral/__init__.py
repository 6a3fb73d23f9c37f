"""The Fourier scheme, beside its compiled loop."""
