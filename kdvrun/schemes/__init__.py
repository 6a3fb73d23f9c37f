"""Schemes: arrays in, arrays out. A new one is one class and one line of the registry."""

from kdvrun.schemes.base import Scheme
from kdvrun.schemes.paper import Adaptive, Lagrangian, Projection, Standard

SCHEMES: dict[str, type[Scheme]] = {
    scheme.name: scheme
    for scheme in (
        Standard,
        Lagrangian,
        Projection,
        Adaptive,
    )
}
