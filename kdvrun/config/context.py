"""What a config's text does not say, and its readers need."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kdvrun.data.initial import Initial


@dataclass(frozen=True)
class Context:
    """The surroundings of one config, which all the points of its sweep share."""

    folder: Path
    """Where relative paths start."""
    initial: Initial | None = None
    """Data given from Python, in place of the `initial` block."""
    files: dict[Any, Any] = field(default_factory=dict)
    """What has been made of data files so far. Each key holds all that shapes its value."""
