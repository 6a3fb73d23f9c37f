"""The plain keys of the `channel` block, for each kind of water."""

import math
from typing import Literal

from pydantic import Field

from kdvrun.config.channel.lengths import GRAVITY
from kdvrun.options import Options

_EARTH_ROTATION = 7.292115e-5  # radians in a second
_HIGHEST_MODE = 20


class SurfaceOptions(Options):
    """The keys of a `channel` with no density, besides its depth."""

    model: Literal["whitham", "kdv"] = "whitham"
    gravity: float = Field(default=GRAVITY, gt=1e-9, lt=1e9)
    viscosity: float = Field(default=0.0, ge=0, lt=1e9)
    width: float | None = Field(default=None, gt=1e-9)


class StratifiedOptions(Options):
    """The keys of a `channel` with a density, besides that and its depth."""

    model: Literal["gardner", "kdv"] = "gardner"
    gravity: float = Field(default=GRAVITY, gt=1e-9, lt=1e9)
    reference_density: float | None = Field(default=None, ge=100, lt=1e5)
    mode: int = Field(default=1, ge=1, le=_HIGHEST_MODE)
    latitude: float | None = Field(default=None, ge=-90, le=90)
    coriolis: float | None = Field(default=None, gt=-1e9, lt=1e9)

    @property
    def coriolis_parameter(self) -> float:
        """f, as it is given or else from the latitude."""
        if self.coriolis is not None:
            return self.coriolis
        return 2 * _EARTH_ROTATION * math.sin(math.radians(self.latitude or 0.0))
