"""The Fourier scheme, beside its compiled loops.

`system` writes a problem as v' = L v + G(v, t) for the Fourier modes v, and `weights` states the
exponential methods that solve that. `integrator` runs one of the `methods`: `allocation` makes its
`workspace`, and `tables` keeps the coefficients in it up to date. `scheme` is the interface.

The compiled loops are `runge_kutta` and `collocation`. They share `rate`, `transform`, `lanes` and
`dense_output`, and `plans` prepares the transforms. `nodes` turns modes into frames.

`controlled/` is collocation that chooses its own steps and modes, for a requested accuracy.
"""
