"""The search among even grids, for any case whose runs do not choose their own.

`search` climbs the ladder, `trials` runs each grid, `recovery` goes on after a run that broke down,
and `blind_spots` holds what two Fourier runs cannot show of each other.
"""
