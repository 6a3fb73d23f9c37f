"""Waves along a channel, as an equation that is marched in distance.

`march` joins a `bed` to a kind of `water`. That is `surface_water`, or else `stratified_water`,
whose coefficients come from the `modes` of a `stratification` and are kept in a `depth_table`.
"""
