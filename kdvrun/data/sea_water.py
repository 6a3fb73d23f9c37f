"""The density of sea water: its usual spellings, and its value from temperature and salinity."""

from types import ModuleType

import numpy as np

from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_SIGMA_BASE, _LARGEST_SIGMA = 1000.0, 100.0  # kg/m³: σ is the density less the first
_PER_CUBIC_CENTIMETRE = 0.95, 1.3  # grams, between which any water in a tank lies


def sigma_offset(densities: Array, what: str) -> tuple[float, tuple[Notice, ...]]:
    """What turns some values into kg/m³, with any warning. Those below 100 are σ = ρ − 1000."""
    low, high = densities.min(), densities.max()
    if low >= _LARGEST_SIGMA:
        return 0.0, ()
    if high >= _LARGEST_SIGMA or low <= -_LARGEST_SIGMA:
        raise InputError(
            f"{what} runs from {low:.6g} to {high:.6g}; give all of it in kg/m³, or all as "
            "σ = ρ − 1000, and give a cast's `missing` any value that marks a gap"
        )
    if _PER_CUBIC_CENTIMETRE[0] < low and high < _PER_CUBIC_CENTIMETRE[1]:
        cause = f"{what} is about 1, and is read as σ = ρ − 1000"
        advice = "if it is in g/cm³, multiply it by 1000"
        return _SIGMA_BASE, (Notice("density-read-as-sigma", cause, advice),)
    return _SIGMA_BASE, ()


def _gsw() -> ModuleType:
    """TEOS-10's own library, which is an extra."""
    try:
        import gsw
    except ImportError:
        raise InputError(
            "pressure, temperature and salinity need the library gsw; install it with "
            "`pip install 'kdvrun[ocean]'`"
        ) from None
    return gsw


def depth_of(pressure: Array, latitude: float) -> Array:
    """The depth in metres at a sea pressure in dbar."""
    return -_gsw().z_from_p(pressure, latitude)


def potential_density(
    depths: Array,
    temperature: Array,
    salinity: Array,
    latitude: float,
    gravity: float,
    reference_density: float | None,
) -> Array:
    """The density, at increasing depths, whose gradient gives TEOS-10's N² between each two.

    The temperature is in situ, in °C, and the salinity is practical. At the top, the result is the
    potential density.
    """
    gsw = _gsw()
    pressure = gsw.p_from_z(-depths, latitude)
    absolute = gsw.SR_from_SP(salinity)
    conservative = gsw.CT_from_t(absolute, temperature, pressure)
    n_squared, _ = gsw.Nsquared(absolute, conservative, pressure, latitude)
    at_top = _SIGMA_BASE + float(gsw.sigma0(absolute[0], conservative[0]))
    rises = (reference_density or at_top) / gravity * n_squared * np.diff(depths)
    return at_top + np.append(0, np.cumsum(rises))
