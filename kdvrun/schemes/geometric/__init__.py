"""The invariant, conservative scheme of high order, beside its compiled loop."""
