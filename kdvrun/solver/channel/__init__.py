"""A channel's case: the march along it, and its result in metres and seconds.

`case` solves it to its `target`: under `control`, or on the `ladder` if the config names a method.
`surface` turns what the march passes into frames and gauges, and `diagnosis` judges that.
"""
