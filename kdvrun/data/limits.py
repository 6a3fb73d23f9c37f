"""How large an input may be. Anything larger is refused before memory is set aside for it."""

CONFIG_BYTES = 1_000_000
NESTING = 20
ALIASES = 1_000
CONFIG_VALUES = 100_000
"""Counted with every alias written out."""

LABEL_LENGTH = 200

DATA_BYTES = 100_000_000
DATA_LINES = 2_000_000
LINE_LENGTH = 1_000_000
LARGEST_VALUE = 1e50

POINTS = 10_000_000
STEPS = 10_000_000_000
FRAMES = 1_000_000
GAUGES = 1_000
CHANNEL_VALUES = 50_000_000
"""In a channel's frames, and again at its gauges."""
SWEPT_KEYS = 50
CASES = 10_000
STORED_BYTES = 100_000_000_000
"""For all the cases of one experiment."""
