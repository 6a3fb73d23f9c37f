"""The interface that every kind of initial data has."""

from typing import Any

from kdvrun.data.seam import formula_seam_notices
from kdvrun.notices import Notice
from kdvrun.options import Array


class Initial:
    """The base class of initial data: u at the first time, in the user's own units."""

    def sample(self, t: float, x: Array) -> Array:
        """u at positions inside the domain. `t` is the first time."""
        raise NotImplementedError

    def to_config(self) -> dict[str, Any]:
        """The `initial` block that gives these data."""
        raise NotImplementedError

    def identity(self) -> Any:
        """A description, fit for JSON, that changes whenever the values of u do."""
        return self.to_config()

    def defaults(self, block: str, periodic: bool = True) -> dict[str, Any]:
        """The defaults that the data give to the config's block `domain`, `time` or `equation`."""
        return {}

    def placed(self, start: float, end: float, periodic: bool = True) -> "Initial":
        """The data fitted to a domain, and ready to be sampled there."""
        return self

    def notices_on(
        self, t: float, start: float, end: float, periodic: bool = True
    ) -> tuple[Notice, ...]:
        """The warnings about the data on a domain, such as that their ends do not meet."""
        if not periodic:
            return ()
        return formula_seam_notices(lambda x: self.sample(t, x), start, end)

    def noise(self) -> float:
        """The RMS noise or rounding of sampled data, once placed, in the units of u."""
        return 0.0

    def sample_count(self) -> int | None:
        """How many samples the placed data have; None for a function."""
        return None
