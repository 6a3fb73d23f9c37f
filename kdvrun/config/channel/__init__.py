"""`channel`, `record` and `gauges`, turned into the settings of a march along the channel."""
