"""What every benchmark returns."""

from typing import NamedTuple


class Row(NamedTuple):
    """The cost of some work with kdvrun, and that of the contender which it is set beside."""

    work: str
    beside: str
    ours: float
    theirs: float
    unit: str
    target: float | None = None
    """The ratio to reach; None for a row that only informs."""

    @property
    def ratio(self) -> float:
        """How many times less ours costs."""
        return self.theirs / self.ours

    @property
    def missed(self) -> bool:
        return self.target is not None and self.ratio < self.target
