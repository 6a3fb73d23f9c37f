"""The plans that `transform` follows, and the order in which it leaves the values in x."""

from functools import lru_cache

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.native.abi import aligned_zeros
from kdvrun.schemes.spectral.weights import LANES
from kdvrun.schemes.spectral.workspace import TransformPlan

_AXIS = np.zeros(1, np.int64)


def zero_lanes(count: int) -> Array:
    """So many entries of lanes, by entry, part and lane."""
    return aligned_zeros(count * 2 * LANES).reshape(count, 2, LANES)


def as_lanes(values: Array) -> Array:
    """Complex numbers by entry and lane, as entries of lanes."""
    lanes = zero_lanes(len(values))
    lanes[:, 0], lanes[:, 1] = values.real, values.imag
    return lanes


def _radices(size: int) -> list[int]:
    """The radices of a transform of size 2^a 3^b: the threes, a two if a is odd, and then fours.

    The last pass has no twiddles, which saves most with the radix 4.
    """
    radices = []
    while size > 1:
        if size % 3 == 0:
            radix = 3
        elif size.bit_length() % 2 == 0:  # an odd power of two
            radix = 2
        else:
            radix = 4
        radices.append(radix)
        size //= radix
    return radices


def for_lanes(size: int) -> TransformPlan:
    """The plan for eight rows of a size 2^a 3^b."""
    roots = np.exp(2j * np.pi / max(size, 1) * np.arange(size))
    none = zero_lanes(0)
    return TransformPlan(roots, np.array(_radices(size), np.int64), none, none, none, _AXIS)


@lru_cache(32)
def lanes_order(size: int) -> Array:
    digit_reversed = np.zeros(1, np.int64)
    for radix in _radices(size):
        digits = len(digit_reversed) * np.arange(radix)
        digit_reversed = np.add.outer(digit_reversed, digits).ravel()
    return digit_reversed


def _can_be_dealt(size: int) -> bool:
    """Whether a size that is quick to transform is 8 times 2^a 3^b."""
    return size % LANES == 0 and size % 5 != 0


def for_row(size: int) -> TransformPlan:
    """The plan for a single row, whose size has no prime factor above 5."""
    if not _can_be_dealt(size):
        return for_lanes(0)
    count, lanes = size // LANES, np.arange(LANES)
    return for_lanes(count)._replace(
        rows=zero_lanes(count),
        twiddles=as_lanes(np.exp(2j * np.pi / size * np.outer(lanes_order(count), lanes))),
        across=as_lanes(_eighth_roots()[np.outer(lanes, lanes) % LANES]),
    )


def _eighth_roots() -> Array:
    """The powers of e^(iπ/4), with their zeros and ones exact."""
    quarter_turns = np.array([1, 1j, -1, -1j])
    return np.outer(quarter_turns, [1, (1 + 1j) * 0.5**0.5]).ravel()


def row_order(size: int) -> Array:
    if not _can_be_dealt(size):
        return np.arange(size)
    count = size // LANES
    return np.add.outer(lanes_order(count), count * np.arange(LANES)).ravel()
