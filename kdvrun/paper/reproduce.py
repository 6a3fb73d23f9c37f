"""All the paper's tables and figures, written to one folder."""

from dataclasses import replace
from pathlib import Path

from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.folder import default_folder, open_folder
from kdvrun.paper.compare import Comparison, compare
from kdvrun.paper.figures import FIGURES, write_figure
from kdvrun.paper.layout import FORMATS
from kdvrun.paper.printed import TABLES
from kdvrun.report.tables.table import markdown_text
from kdvrun.storage.locking import write_text

_SUFFIXES = {"md": "md", "csv": "csv", "latex": "tex"}
_HEADING = """\
# The paper, reproduced

Bihlo, Coiteux-Roy and Winternitz, *The Korteweg–de Vries equation and its symmetry-preserving
discretization*, J. Phys. A 48 (2015) 055201. `kdvrun reproduce` writes this folder. Each of our
values stands to the left of the printed one, and "cons" is the conservative form.
"""


def reproduce(out: Path | None, options: RunOptions) -> tuple[Path, list[Comparison]]:
    """Returns the page that shows everything. Runs go to results/NAME, or to `out`/runs/NAME."""
    runs = out and out / "runs"
    with open_folder(out or default_folder("paper")) as folder:
        comparisons = [compare(number, runs, options) for number in TABLES]
        sections = [_HEADING]
        for comparison in comparisons:
            for form, suffix in _SUFFIXES.items():
                text = FORMATS[form](comparison)
                write_text(folder.path / f"table{comparison.number}.{suffix}", text)
            sections.append(FORMATS["md"](comparison))
        failed = {item.name for each in comparisons for item in each.outcomes if not item.ok}
        tabled = {part.config for parts in TABLES.values() for part in parts}
        for number, figure in FIGURES.items():
            if figure.config in failed:
                continue
            again = replace(options, force=options.force and figure.config not in tabled)
            name = write_figure(number, folder.path, runs, again).name
            caption = markdown_text(figure.caption)
            sections.append(f"## Figure {number}\n\n![Figure {number}]({name})\n\n{caption}\n")
        page = folder.path / "README.md"
        write_text(page, "\n".join(sections))
    return page, comparisons
