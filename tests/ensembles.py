"""Small ensembles, and their files as h5py alone reads them."""

import h5py
import numpy as np

import kdvrun
from kdvrun.config.bundled import bundled_configs

SOLITONS = {
    "parameters": {"v": {"uniform": [1, 2]}, "L": {"uniform": [50, 60]}, "T": "1/v"},
    "domain": {"start": "-L/2", "end": "L/2"},
    "time": {"end": "T"},
    "initial": {"expression": "3*v*sech(sqrt(v)*x/2)^2"},
    "accuracy": 1e-6,
    "output": {"frames": 4, "points": 160},
    "ensemble": {"size": 3, "seed": 5},
}
SINES = {
    "parameters": {"A": {"normal": [0, 0.01], "size": 2}, "m": [1, 2], "c": {"uniform": [0, 1]}},
    "domain": {"end": "2*pi", "points": 24},
    "time": {"end": 0.1, "step": 0.01},
    "initial": {"expression": "c + sum(A*sin(m*x))"},
    "output": {"frames": 3},
    "ensemble": {"size": 4},
}


def soliton(v, t, x):
    return 3 * v / np.cosh(np.sqrt(v) * (x - v * t) / 2) ** 2


def first_member(name):
    """0 if that bundled config is an ensemble, and else None."""
    return 0 if "\nensemble:" in bundled_configs()[name].read_text("utf-8") else None


def make(config=SINES, out="out", force=False, workers=1, **overrides):
    """Run an ensemble. `__` stands for the dot in a key; `size` and `seed` are the ensemble's."""
    keys = {"size": "ensemble.size", "seed": "ensemble.seed"}
    changes = {keys.get(key, key.replace("__", ".")): value for key, value in overrides.items()}
    return kdvrun.ensemble(config, out=out, overrides=changes, workers=workers, force=force)


def arrays(path):
    """The arrays of a file by name, without netCDF's empty ones for the axes."""
    with h5py.File(path) as file:
        return {key: file[key][:] for key in file if file[key].id.get_storage_size()}


def same(first, second):
    """Whether two files hold the same arrays."""
    first, second = arrays(first), arrays(second)
    return first.keys() == second.keys() and all(
        np.array_equal(first[key], second[key], equal_nan=True) for key in first
    )
