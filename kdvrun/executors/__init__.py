"""Where cases run: in this process, in a pool, or on Dask."""
