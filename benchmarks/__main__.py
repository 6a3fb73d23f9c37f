"""Runs the benchmarks named on the command line, or all. Exits 1 if a target is missed.

`laboratory DIR` instead compares the channel with the measurements in a folder.
"""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks.rows import Row

if TYPE_CHECKING:
    from kdvrun.report.tables.table import Table

# Idle BLAS threads would count as processor time. This must come before NumPy is imported, which
# is why the functions import kdvrun themselves.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

PARTS = (
    "stencil",
    "fourier",
    "geometric",
    "beyond_kdv",
    "family",
    "accuracy",
    "channel",
    "internal",
    "ensemble",
    "process",
    "scale",
    "picture",
)
OUT = Path("results", "bench")
_WIDTH = 130  # characters of a printed table


def laboratory(folder: Path) -> int:
    """Print the channel's misfits, and return the exit status."""
    from benchmarks.laboratory import TOLERANCE, compare, random_sea
    from kdvrun.errors import InputError
    from kdvrun.report.tables.terminal import to_terminal

    try:
        table, worst = compare(folder)
        sea = random_sea(folder)
    except InputError as error:
        sys.exit(str(error))
    print(to_terminal(table, _WIDTH), to_terminal(sea, _WIDTH), sep="\n")
    return 1 if worst > TOLERANCE else 0


def _table(part: str, rows: list[Row]) -> "Table":
    from kdvrun.report.tables.table import Column, Table

    columns = [
        Column("Work", key=True),
        Column("Beside"),
        Column("Ours", ".3g"),
        Column("Theirs", ".3g"),
        Column("Unit"),
        Column("Ratio", ".3g"),
        Column("Target", "g"),
    ]
    cells = []
    for row in rows:
        target = None if row.target is None else round(row.target, 2)
        cells.append([row.work, row.beside, row.ours, row.theirs, row.unit, row.ratio, target])
    return Table(part, columns, cells)


def main(parts: list[str]) -> int:
    from kdvrun.report.tables.table import to_markdown
    from kdvrun.report.tables.terminal import to_terminal

    if len(parts) == 2 and parts[0] == "laboratory":
        return laboratory(Path(parts[1]))
    if not set(parts) <= set(PARTS):
        sys.exit(f"choose from: {' '.join(PARTS)}; or give: laboratory DIR")
    OUT.mkdir(parents=True, exist_ok=True)
    missed, pages = [], []
    for part in parts or PARTS:
        module = import_module(f"benchmarks.{part}")
        if part == "picture":
            module.draw(OUT / "error-against-time.png")
            continue
        rows = module.measure()
        missed += [row for row in rows if row.missed]
        table = _table(part, rows)
        print(to_terminal(table, _WIDTH), flush=True)
        pages.append(to_markdown(table))
    (OUT / "ratios.md").write_text("\n".join(pages), encoding="utf-8")
    for row in missed:
        print(f"missed: {row.work}: {row.ratio:.3g} beside {row.beside}, not {row.target:.3g}")
    print(f"Files are in {OUT}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
