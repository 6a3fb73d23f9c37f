"""Schemes: arrays in, arrays out. A new one is one class and one line of the registry."""

from kdvrun.schemes.base import Scheme
from kdvrun.schemes.geometric.scheme import Geometric
from kdvrun.schemes.spectral.scheme import Spectral
from kdvrun.schemes.stencil.scheme import Adaptive, Lagrangian, Projection, Standard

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
