"""What every kind of initial data can do."""

from typing import Any

from kdvrun.data.seam import formula_seam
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

    def defaults(self, block: str) -> dict[str, float]:
        """What the data say of the keys of `domain`, `time` or `equation`."""
        return {}

    def placed(self, start: float, end: float) -> "Initial":
        """These data on that domain."""
        return self

    def cautions(self, t: float, start: float, end: float) -> list[str]:
        """What the user should know of these data in that periodic box."""
        return formula_seam(lambda x: self.sample(t, x), start, end)
