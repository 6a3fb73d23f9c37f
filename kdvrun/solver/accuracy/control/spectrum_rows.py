"""Spectra in a journal's rows. Their width changes during a run, so each batch says what it is.

A batch is its number of spectra, their width, their times, and then the spectra themselves.
"""

from collections.abc import Iterator

import numpy as np

from kdvrun.options import Array
from kdvrun.solver.journal import Rows

_HEAD = 2


def append_spectra(rows: Rows, t: Array, spectra: Array) -> None:
    values = np.ascontiguousarray(spectra).view(float).ravel()
    rows.append(np.concatenate([spectra.shape, t, values]))


def read_spectra(rows: Rows) -> Iterator[tuple[Array, Array]]:
    """The times and the spectra of each batch."""
    unread = np.zeros(0)
    for block in rows.blocks():
        unread = np.concatenate([unread, block.ravel()]) if unread.size else block.ravel()
        while len(unread) > _HEAD:
            count, width = map(int, unread[:_HEAD])
            times_end = _HEAD + count
            end = times_end + 2 * count * width
            if end > len(unread):
                break
            yield unread[_HEAD:times_end], unread[times_end:end].view(complex).reshape(count, width)
            unread = unread[end:]
