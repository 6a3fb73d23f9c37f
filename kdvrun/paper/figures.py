"""The paper's three figures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from kdvrun.config.bundled import bundled_configs
from kdvrun.config.load import Overrides, load_experiment
from kdvrun.errors import InputError, RunError, unknown
from kdvrun.experiment.batch import RunOptions
from kdvrun.paper.figures_stencils import draw_stencils
from kdvrun.paper.figures_waves import draw_boosts, draw_solitons
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import MOST_RUNS, Collection
from kdvrun.report.plots.runs import Run
from kdvrun.report.tables.summary import failures, run_with_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PaperFigure:
    caption: str
    draw: Callable[[list[Run]], "Figure"]
    config: str | None = None
    """The bundled experiment that it shows."""
    schemes: int = MOST_RUNS
    """How many of that experiment's schemes, from the first."""


FIGURES = {
    1: PaperFigure(
        "The stencils, on a moving mesh. The trapezoidal rule uses all ten points. Forward Euler "
        "uses the six in squares, and backward Euler the six with crosses.",
        lambda runs: draw_stencils(),
    ),
    2: PaperFigure(
        "Zabusky and Kruskal's cosine has broken into solitons. (a) The paper's eight schemes "
        "over the reference; each is marked at every eighth node. (b) The tallest crest, with "
        "every node. (c) The size of each scheme's error.",
        draw_solitons,
        "zk",
        schemes=8,
    ),
    3: PaperFigure(
        "The double soliton, solved at rest and in a moving frame, and drawn in the resting frame "
        "over the exact solution. The boost ruins the standard scheme (a) and leaves the "
        "invariant one (b) unchanged. The paper does not give its boost; ours is in the legend.",
        draw_boosts,
        "double_soliton",
    ),
}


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
