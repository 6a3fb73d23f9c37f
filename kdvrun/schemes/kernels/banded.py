"""LU with partial pivoting for cyclic band matrices, in O(N).

Taking the unknowns in the order 0, N−1, 1, N−2, … folds a cyclic band of half-width w ≥ 2
into a plain one of half-width k = 2w. Entry (r, c) of the folded matrix is band[r, k + c − r]; the
last k columns of `band` take the fill-in that pivoting brings.
"""

from kdvrun.options import Array
from kdvrun.schemes.kernels.jit import accumulate, formula
from kdvrun.schemes.kernels.workspace import Factors

# Back substitution takes this many terms beside the diagonal in order, and those beyond in any
# order, which vectorises. It is 2k of the narrowest band, w = 2, so every row has as many.
_ORDERED_TERMS = 8

# Smaller multipliers are set to zero. The coupling of the two folded halves decays exponentially,
# and would go on into subnormal numbers, which are slow.
_NEGLIGIBLE = 1e-100


@formula
def fold(i: int, n: int) -> int:
    """The place of unknown i in the folded order 0, n−1, 1, n−2, …"""
    if 2 * i < n:
        return 2 * i
    return 2 * (n - i) - 1


@formula
def clear(factors: Factors) -> None:
    """Set every entry of the matrix to zero."""
    for r in range(factors.band.shape[0]):
        for c in range(factors.band.shape[1]):
            factors.band[r, c] = 0.0


@formula
def store(factors: Factors, k: int, row: int, column: int, value: float) -> None:
    """Set one entry of the cyclic matrix."""
    n = len(factors.pivots)
    r = fold(row, n)
    factors.band[r, k + fold(column, n) - r] = value


@formula
def _find_pivot(band: Array, k: int, j: int) -> int:
    """How many rows below the diagonal the largest entry of column j lies."""
    pivot = 0
    largest = abs(band[j, k])
    for r in range(1, k + 1):
        size = abs(band[j + r, k - r])
        if size > largest:
            pivot = r
            largest = size
    return pivot


@formula
def factorise(factors: Factors, k: int) -> None:
    """Factorise the matrix in place, by Gaussian elimination.

    The multipliers are left in `lower`, and in `band` 1/U_jj followed by the row U_jc/U_jj.
    `band` has k spare rows of zeros, so that no loop needs to be cut short at the end.
    """
    band = factors.band
    for j in range(len(factors.pivots)):
        pivot = _find_pivot(band, k, j)
        factors.pivots[j] = pivot
        top = band[j, k:]  # this row, like those below, is taken from column j on
        if pivot != 0:
            other = band[j + pivot, k - pivot :]
            for c in range(2 * k + 1):
                top[c], other[c] = other[c], top[c]

        inverse = 1.0 / top[0]
        for r in range(1, k + 1):
            row = band[j + r, k - r :]
            multiplier = row[0] * inverse
            if abs(multiplier) < _NEGLIGIBLE:
                multiplier = 0.0
            factors.lower[j, r - 1] = multiplier
            for c in range(1, 2 * k + 1):
                row[c] -= multiplier * top[c]

        for c in range(1, 2 * k + 1):
            top[c] *= inverse
        top[0] = inverse


@formula
def substitute(factors: Factors, k: int, vector: Array) -> None:
    """Overwrite `vector` with the solution of the factorised system."""
    n = len(factors.pivots)
    y = factors.folded

    # Fold the right-hand side, and put zeros after it.
    for i in range(n // 2):
        y[2 * i], y[2 * i + 1] = vector[i], vector[n - 1 - i]
    y[n - 1] = vector[n // 2]
    for j in range(n, len(y)):
        y[j] = 0.0

    # Forward substitution, which also swaps the rows and divides by U_jj.
    for j in range(n):
        source = j + factors.pivots[j]
        head = y[source]
        y[source] = y[j]
        y[j] = head * factors.band[j, k]
        for r in range(k):
            y[j + 1 + r] -= factors.lower[j, r] * head

    # Back substitution.
    for j in range(n - 1, -1, -1):
        total = y[j]
        for c in range(_ORDERED_TERMS + 1, 2 * k + 1):
            total = accumulate(total, -factors.band[j, k + c] * y[j + c])
        for c in range(_ORDERED_TERMS, 0, -1):
            total -= factors.band[j, k + c] * y[j + c]
        y[j] = total

    # Unfold the solution.
    vector[n // 2] = y[n - 1]
    for i in range(n // 2):
        vector[i], vector[n - 1 - i] = y[2 * i], y[2 * i + 1]
