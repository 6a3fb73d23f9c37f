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
    """A column of times and one for each gauge, to all digits. One that is up to date stays.

    With the times that a channel's record `reached`, a further column for each marks them with 1.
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
            marks = ((t[:, None] >= first) & (t[:, None] <= last)).astype(int).tolist()
            rows = zip(np.c_[t, u].tolist(), marks, strict=True)
            stream.writelines(",".join(map(repr, row + mark)) + "\n" for row, mark in rows)
