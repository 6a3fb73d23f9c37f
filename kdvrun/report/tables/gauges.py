"""A result's gauges as a CSV file beside it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kdvrun.config.settings import Units
from kdvrun.report.tables.table import to_csv
from kdvrun.report.units import amount, heading
from kdvrun.storage.locking import replacing
from kdvrun.storage.resultfile import load_result

_BLOCK = 1 << 16  # values in memory at a time


def write_gauges(file: Path, units: Units, reached: Sequence[Sequence[float]] = ()) -> None:
    """Write the times and each gauge's values to all digits, unless that file is up to date.

    Given the first and last time that a record `reached` at each gauge, a further column for each
    marks those times with 1.
    """
    path = file.with_name(f"{file.stem}-gauges.csv")
    if path.exists() and path.stat().st_mtime_ns > file.stat().st_mtime_ns:
        return
    result = load_result(file)
    places = [amount(f"{x:.15g}", units.x) for x in result.gauge_x]
    header = [heading("t", units.t), *(heading(f"u at x = {place}", units.u) for place in places)]
    header += [f"reached at x = {place}" for place in places[: len(reached)]]
    first, last = np.reshape(reached, (-1, 2)).T
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        stream.write(to_csv(header, []))
        for t, u in result.gauge_blocks(_BLOCK // len(header) + 1):
            is_reached = (t[:, None] >= first) & (t[:, None] <= last)
            numbers = np.column_stack([t, u]).tolist()
            for row, marks in zip(numbers, is_reached.astype(int).tolist(), strict=True):
                stream.write(",".join(map(repr, row + marks)) + "\n")
