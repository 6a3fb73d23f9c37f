"""The density of still water against the depth, and that water as a stack of even layers."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from kdvrun.expressions.parser import evaluate
from kdvrun.options import Array

_SURFACES = 12  # that a picture shows of a continuous profile
_SURFACE_SAMPLES = 2049


class Stratification(ABC):
    """A density that does not fall with the depth, which is positive and 0 at the surface."""

    tolerance: ClassVar[float]
    """The relative error to which its coefficients are found."""

    @abstractmethod
    def density(self, depth: Any) -> Array:
        """The density at some depths."""

    @abstractmethod
    def identity(self) -> Any:
        """What tells it from others, for deciding whether a result can be reused."""

    @property
    def interfaces(self) -> Array:
        """The depths at which the density jumps. A continuous profile has none."""
        return np.zeros(0)

    def layers(self, bed: float, count: int) -> tuple[Array, Array]:
        """So many layers down to the bed: the depths of their boundaries, and their densities."""
        boundaries = bed / count * np.arange(count + 1)
        return boundaries, self.density(boundaries[:-1] + bed / count / 2)

    def surfaces(self, bed: float) -> Array:
        """The depths of some surfaces that are evenly spaced in density, for a picture."""
        depths = np.linspace(0, bed, _SURFACE_SAMPLES)
        density = np.maximum.accumulate(self.density(depths))
        shares = (np.arange(_SURFACES) + 0.5) / _SURFACES
        return np.interp(density[0] + shares * np.ptp(density), density, depths)


@dataclass(frozen=True)
class FormulaDensity(Stratification):
    """A density that is an expression in z, which is minus the depth."""

    expression: str
    offset: float
    """What is added to it: 1000 for σ, and otherwise 0."""

    tolerance = 1e-6

    def density(self, depth: Any) -> Array:
        z = -np.asarray(depth, float)
        return evaluate(self.expression, {"z": z}) + np.full(z.shape, self.offset)

    def identity(self) -> Any:
        return self.expression


@dataclass(frozen=True, eq=False)
class LayeredDensity(Stratification):
    """Even layers from the top down. The last reaches any bed."""

    densities: Array
    interface_depths: Array

    tolerance = 1e-7

    @property
    def interfaces(self) -> Array:
        return self.interface_depths

    def density(self, depth: Any) -> Array:
        return self.densities[np.searchsorted(self.interfaces, depth, "right")]

    def layers(self, bed: float, count: int) -> tuple[Array, Array]:
        """Its own layers, whatever the count. Each is cut in two, so that there are a few."""
        own = np.r_[0.0, self.surfaces(bed), bed]
        boundaries = np.union1d(own, (own[1:] + own[:-1]) / 2)
        return boundaries, self.density(boundaries[:-1])

    def surfaces(self, bed: float) -> Array:
        return self.interfaces[self.interfaces < bed]

    def identity(self) -> Any:
        return [self.densities.tolist(), self.interfaces.tolist()]


@dataclass(frozen=True, eq=False)
class SampledDensity(Stratification):
    """A measured profile, which is straight between its samples and even beyond them."""

    depths: Array
    densities: Array

    tolerance = 1e-3  # no cast is better, and its noise leaves the coefficients that rough

    def density(self, depth: Any) -> Array:
        return np.interp(depth, self.depths, self.densities)

    def layers(self, bed: float, count: int) -> tuple[Array, Array]:
        """Each layer has the profile's mean over it, so that no sample is passed over."""
        boundaries = bed / count * np.arange(count + 1)
        means = np.diff(self._excess_mass(boundaries)) * count / bed
        return boundaries, self.densities[0] + means

    def _excess_mass(self, depth: Array) -> Array:
        """∫ (ρ − ρ at the top) from the surface to each depth."""
        above = (np.searchsorted(self.depths, depth) - 1).clip(0)
        excess = (self.densities[above] + self.density(depth)) / 2 - self.densities[0]
        return self._excess_mass_at_samples[above] + excess * (depth - self.depths[above])

    @cached_property
    def _excess_mass_at_samples(self) -> Array:
        excess = self.densities - self.densities[0]
        return np.r_[0.0, np.cumsum((excess[1:] + excess[:-1]) / 2 * np.diff(self.depths))]

    def identity(self) -> Any:
        return hashlib.sha256(self.depths.tobytes() + self.densities.tobytes()).hexdigest()
