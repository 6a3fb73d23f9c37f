"""What a channel needs to know of its water: how long waves behave on each depth."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kdvrun.options import Array


class Validity(NamedTuple):
    """How high a wave may be for a weakly nonlinear model, as shares of `Water.room`."""

    high: float
    """From here on the model is poor."""
    breaking: float
    """From here on it means nothing."""
    height: str
    """What messages call `Water.heights`."""
    room: str
    """What they call `Water.room`."""
    high_in_words: str
    consequence: str
    """What a user should expect of a wave that is `high`."""


class Water(ABC):
    """The coefficients of a channel's equation, as functions of the still depth h."""

    model: str
    """The config's name for its equation."""
    coriolis: float = 0.0
    """The Coriolis parameter f. Unless it is 0, a wave must have no mean."""
    validity: ClassVar[Validity]
    finest_default: ClassVar[float] = 0.0
    """The share of the record's range below which a default accuracy would be of no use."""

    @abstractmethod
    def speed(self, depth: Any) -> Array:
        """The speed c of the longest waves."""

    @abstractmethod
    def energy(self, depth: Any) -> Array:
        """The energy of a long wave for each unit of length, over η² and over the density."""

    @abstractmethod
    def excess_wavenumber(self, omega: Any, depth: Any) -> Array:
        """k − ω/c, for a wave of that angular frequency."""

    @abstractmethod
    def symbol(self, omega: Array, depth: Array, slope: Array) -> Array:
        """The linear part L, by row and frequency, for columns of h and of dh/ds."""

    @abstractmethod
    def flux(self, depth: Any) -> list[Any]:
        """The coefficients of η² and of η³ in the flux."""

    @property
    def degree(self) -> int:
        """The highest power of η in the flux."""
        return 2

    @property
    def has_long_tails(self) -> bool:
        """Whether a pulse leaves a tail that falls only like a power of the time."""
        return False

    def loss_of_the_mean(self, lowest_omega: float, depth: Array) -> Any:
        """The loss for the mode ω = 0 of a box that stands for all time, given the next mode."""
        return 0.0

    def short_wave_frequency(self, depth: Any) -> Array:
        """The angular frequency above which waves are too short for a long-wave model."""
        return np.full(np.shape(depth), np.inf)

    def soliton_width(self, height: Array, depth: Array) -> Array:
        """The width of solitons of that height, if they may be far shorter than a record's wave."""
        return np.full(np.shape(depth), np.inf)

    def surfaces(self, beds: Array) -> tuple[Array, Array] | None:
        """The depths of some surfaces inside the water, and how far each moves above each bed.

        That is a share of η. None if only the top surface is of interest.
        """
        return None

    @abstractmethod
    def room(self, depth: Any) -> Array:
        """The length beside which a wave must be low."""

    @abstractmethod
    def heights(self, rows: Array) -> Array:
        """The height of the wave in each row of values, as it is set against the `room`."""
