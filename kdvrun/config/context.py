"""What a config's text does not say, and its readers need."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from kdvrun.data.initial import Initial

Value = TypeVar("Value")


@dataclass(frozen=True)
class Context:
    """The surroundings of one config, which all the points of its sweep share."""

    folder: Path
    """Where relative paths start."""
    initial: Initial | None = None
    """Data given from Python, in place of the `initial` block."""
    files: dict[Any, Any] = field(default_factory=dict)
    """What has been made of data files so far. Each key holds all that shapes its value."""
    fixed_blocks: frozenset[str] = frozenset()
    """The blocks that are the same at every reading, as an ensemble's are if nothing is drawn."""
    remembered: dict[tuple[str, ...], Any] = field(default_factory=dict)

    def once(self, read: Callable[[], Value], *blocks: str) -> Value:
        """What `read` makes of these blocks, which name it. It is called once if all are fixed."""
        if not self.fixed_blocks.issuperset(blocks):
            return read()
        if blocks not in self.remembered:
            self.remembered[blocks] = read()
        return self.remembered[blocks]
