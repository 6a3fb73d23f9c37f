"""What the tests of sampled initial data share."""

import numpy as np

from kdvrun.data.samples import from_arrays
from kdvrun.experiment.load import load_experiment

PI = np.pi


def hump(x):
    return np.cosh(x) ** -2.0


def wave(x):
    return np.exp(np.sin(x + 0.3))


def case(u, x=None, **domain):
    """The case that starts from these arrays."""
    config = {"domain": domain, "time": {"end": 1}}
    return load_experiment(config, initial=from_arrays(u, x)).cases[0]


def from_file(name, **more):
    return load_experiment({"time": {"end": 1}, "initial": {"file": name, **more}}).cases[0]


def box(case):
    return case.settings.domain.start, case.settings.domain.end


def error(case, function):
    """The largest difference between a case's initial data and a function."""
    x = np.linspace(*box(case), 1001)
    return np.abs(case.settings.initial.sample(0, x) - function(x)).max()


def says(case, *phrases):
    """Whether a case has one warning for each phrase, in that order, and no others."""
    if len(case.warnings) != len(phrases):
        return False
    return all(phrase in str(text) for phrase, text in zip(phrases, case.warnings, strict=True))
