"""What every kind of initial data can do."""

from typing import Any

from kdvrun.data.seam import formula_seam
from kdvrun.notices import Notice
from kdvrun.options import Array


class Initial:
    """Data at the first time, in the user's own units."""

    def sample(self, t: float, x: Array) -> Array:
        """u at places inside the box. `t` is the first time."""
        raise NotImplementedError

    def to_config(self) -> dict[str, Any]:
        """The `initial` block that gives these data."""
        raise NotImplementedError

    def identity(self) -> Any:
        """Plain data that change whenever the values do."""
        return self.to_config()

    def defaults(self, block: str, periodic: bool = True) -> dict[str, Any]:
        """What the data say of the keys of `domain`, `time` or `equation`."""
        return {}

    def placed(self, start: float, end: float, periodic: bool = True) -> "Initial":
        """These data on that domain."""
        return self

    def notices_on(
        self, t: float, start: float, end: float, periodic: bool = True
    ) -> tuple[Notice, ...]:
        """What the user should know of these data on that domain."""
        return formula_seam(lambda x: self.sample(t, x), start, end) if periodic else ()

    def noise(self) -> float:
        """The RMS noise or rounding of sampled data, once placed, in the units of u."""
        return 0.0

    def sample_count(self) -> int | None:
        """How many samples the placed data have; None for a function."""
        return None
