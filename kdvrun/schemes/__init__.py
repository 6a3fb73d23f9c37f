"""Schemes: arrays in, arrays out. A new one is one class and one line of the registry."""

from kdvrun.schemes.base import Scheme
from kdvrun.schemes.geometric import Geometric
from kdvrun.schemes.paper import Adaptive, Lagrangian, Projection, Standard
from kdvrun.schemes.spectral import Spectral

SCHEMES: dict[str, type[Scheme]] = {
    scheme.name: scheme
    for scheme in (
        Spectral,
        Geometric,
        Standard,
        Lagrangian,
        Projection,
        Adaptive,
    )
}
