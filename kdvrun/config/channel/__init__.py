"""Reads the blocks `channel`, `record` and `gauges` into the settings of a march in distance."""
