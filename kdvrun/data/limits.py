"""Limits on the size of inputs. Anything larger is refused before memory is set aside for it."""

from typing import NamedTuple


class Allowance(NamedTuple):
    """How many things a packed file may hold, so that its cost stays in proportion to its size."""

    things: str
    base: int
    bytes_each: int
    """Beyond the `base`, it may hold one for each so many of its own bytes."""

    def for_file(self, size: int) -> int:
        return self.base + size // self.bytes_each


# A config file
CONFIG_BYTES = 1_000_000
NESTING = 20
"""Levels of YAML lists and mappings inside one another."""
ALIASES = 1_000
CONFIG_VALUES = 100_000
"""Values in a config, counted with every alias written out."""
LABEL_LENGTH = 200

# A data file
DATA_BYTES = 100_000_000
DATA_LINES = 2_000_000
LINE_LENGTH = 1_000_000
SAMPLES = Allowance("samples", 1_000_000, 1)
CELLS = Allowance("cells, with the empty ones before the last of each row", 1_000_000, 1)
ELEMENTS = Allowance("elements", 100_000, 1)
"""Those of a workbook's XML, and those that make up a .mat file."""
CHUNKS = Allowance("chunks", 50_000, 16)
"""Those of one array in HDF5. The index takes at least 16 bytes for each that was written."""
ARRAYS = 10_000
"""Arrays, groups and structures in one file. They may be `NESTING` deep."""
BLANKS = 100_000
"""Rows and cells that a sheet stores with nothing in them, beyond those allowed for its values."""
LARGEST_VALUE = 1e50
"""The bound on the size of x and u, low enough that their powers do not overflow."""
MIN_SAMPLES = 4
"""The fewest samples that data may have: those that determine a cubic."""

# One case
POINTS = 10_000_000
STEPS = 10_000_000_000
FRAMES = 1_000_000
GAUGES = 1_000
CHANNEL_VALUES = 50_000_000
"""Values in a channel's frames. Its gauges may hold as many again."""

# One experiment
SWEPT_KEYS = 50
CASES = 10_000
STORED_BYTES = 100_000_000_000
"""Bytes in the results of all its cases together."""
