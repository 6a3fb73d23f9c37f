"""The paper's tables and figures, from runs that are made where they are missing."""

from dataclasses import replace
from pathlib import Path

from kdvrun.api.running import run_with_summary
from kdvrun.config.bundled import bundled_configs
from kdvrun.config.load import Overrides, load_experiment
from kdvrun.errors import InputError, RunError, unknown
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.folder import default_folder, open_folder
from kdvrun.paper.compare import Comparison, compare_outcomes
from kdvrun.paper.figures import FIGURES, PaperFigure
from kdvrun.paper.layout import FORMATS
from kdvrun.paper.printed import TABLES
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import MOST_RUNS, Collection
from kdvrun.report.plots.runs import Run
from kdvrun.report.tables.summary import failures
from kdvrun.report.tables.table import markdown_text
from kdvrun.storage.locking import write_text

_SUFFIXES = {"md": "md", "csv": "csv", "latex": "tex"}
_HEADING = """\
# The paper, reproduced

Bihlo, Coiteux-Roy and Winternitz, *The Korteweg–de Vries equation and its symmetry-preserving
discretization*, J. Phys. A 48 (2015) 055201. `kdvrun reproduce` writes this folder. Each of our
values stands to the left of the printed one, and "cons" is the conservative form.
"""


def compare(
    number: int, runs: Path | None, options: RunOptions, overrides: Overrides = ()
) -> Comparison:
    """Run what is missing, in a folder for each config under `runs`."""
    if number not in TABLES:
        raise InputError(f"the paper has no Table {number}; choose one from 1 to {len(TABLES)}")
    parts = TABLES[number]
    experiments = [load_experiment(bundled_configs()[part.config], overrides) for part in parts]
    outcomes = [
        run_with_summary(item, runs and runs / item.name, options, prescribed=not overrides)
        for item in experiments
    ]
    return compare_outcomes(number, outcomes)


def write_figure(
    number: int,
    folder: Path,
    runs: Path | None,
    options: RunOptions,
    file_format: str = "png",
    overrides: Overrides = (),
) -> Path:
    """Write folder/figureN, computing what is missing in `runs`/NAME.

    If a run that the figure needs fails, it raises `RunError` and writes no figure.
    """
    if number not in FIGURES:
        raise InputError(f"the paper has no Figure {number}; choose 1 to {len(FIGURES)}")
    if file_format not in canvas.FORMATS:
        raise InputError(unknown("format", file_format, canvas.FORMATS))
    figure = FIGURES[number]
    if overrides and figure.config is None:
        raise InputError(f"Figure {number} is a diagram and has no settings; leave out --set")
    shown = _completed_runs(figure, runs, options, overrides)
    with canvas.house_style():
        contents = canvas.rendered(figure.draw(shown), file_format)
    return canvas.write_file(folder / f"figure{number}.{file_format}", contents)


def _completed_runs(
    figure: PaperFigure, runs: Path | None, options: RunOptions, overrides: Overrides
) -> list[Run]:
    if figure.config is None:
        return []
    experiment = load_experiment(bundled_configs()[figure.config], overrides)
    count = sum(case.position < figure.schemes for case in experiment.cases)
    if count > MOST_RUNS:
        raise InputError(
            f"a figure holds at most {MOST_RUNS} cases, not {count}; sweep over fewer values, "
            "or use `kdvrun run` and `kdvrun plot`"
        )
    outcome = run_with_summary(
        experiment, runs and runs / experiment.name, options, prescribed=not overrides
    )
    records = [record for record in outcome.records if record.position < figure.schemes]
    collection = Collection(outcome, chosen=records)
    faults = failures(replace(outcome, records=records))
    if faults or len(collection.runs) < len(records):
        raise RunError(
            "\n  ".join(
                ["the figure is not drawn, since a run failed:", *faults, *collection.problems]
            )
            + f"\nTo see how far the runs got: kdvrun plot {outcome.folder}"
        )
    return collection.runs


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
