"""The solitons in a wave, from its spectrum."""
