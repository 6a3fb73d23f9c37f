"""Runs the benchmarks named on the command line, or all. Exits 1 if a target is missed.

`laboratory DIR` instead compares the channel with the measurements in a folder.
"""

import os
import sys
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would count as processor time

PARTS = (
    *("stencil", "fourier", "geometric", "family", "accuracy", "channel", "ensemble"),
    *("process", "scale", "picture"),
)
OUT = Path("results", "bench")


def laboratory(folder: Path) -> int:
    from benchmarks.laboratory import TOLERANCE, compare
    from kdvrun.errors import InputError
    from kdvrun.report.tables.terminal import to_terminal

    try:
        table, worst = compare(folder)
    except InputError as error:
        sys.exit(str(error))
    print(to_terminal(table, 130))
    return int(worst > TOLERANCE)


def main(parts: list[str]) -> int:
    from kdvrun.report.tables.table import Column, Table, to_markdown
    from kdvrun.report.tables.terminal import to_terminal

    if len(parts) == 2 and parts[0] == "laboratory":
        return laboratory(Path(parts[1]))
    if not set(parts) <= set(PARTS):
        sys.exit(f"choose from: {' '.join(PARTS)}; or give: laboratory DIR")
    OUT.mkdir(parents=True, exist_ok=True)
    columns = [Column("Work", key=True), Column("Beside"), Column("Ours", ".3g")]
    columns += [
        Column("Theirs", ".3g"),
        Column("Unit"),
        Column("Ratio", ".3g"),
        Column("Target", "g"),
    ]
    missed, pages = [], []
    for part in parts or PARTS:
        module = import_module(f"benchmarks.{part}")
        if part == "picture":
            module.draw(OUT / "error-against-time.png")
            continue
        rows = module.measure()
        missed += [row for row in rows if row.missed]
        cells = [[*row[:5], row.ratio, row.target and round(row.target, 2)] for row in rows]
        table = Table(part, columns, cells)
        print(to_terminal(table, 130), flush=True)
        pages.append(to_markdown(table))
    (OUT / "ratios.md").write_text("\n".join(pages), encoding="utf-8")
    for row in missed:
        print(f"missed: {row.work}: {row.ratio:.3g} beside {row.beside}, not {row.target:.3g}")
    print(f"Files are in {OUT}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
