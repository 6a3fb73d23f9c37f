"""Limits on the size of inputs. Anything larger is refused before memory is set aside for it."""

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
