"""Lengths that are quick to transform."""

import math

_POCKETFFT_FACTORS = (1, 3, 5, 9, 15, 25, 27, 45)


def fast_size(least: float, odd_factors: tuple[int, ...] = _POCKETFFT_FACTORS) -> int:
    """The first length from `least` on that is one of the odd factors times 4, 8, 16, …"""
    whole = math.ceil(least)
    sizes = []
    for factor in odd_factors:
        size = 4 * factor
        while size < whole:
            size *= 2
        sizes.append(size)
    return min(sizes)


def round_up(count: int, multiple: int) -> int:
    """The first multiple of a number from `count` on."""
    return (count + multiple - 1) // multiple * multiple
