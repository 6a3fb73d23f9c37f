"""The paper's three figures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from kdvrun.paper.figures_stencils import draw_stencils
from kdvrun.paper.figures_waves import draw_boosts, draw_solitons
from kdvrun.report.plots.collection import MOST_RUNS
from kdvrun.report.plots.runs import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PaperFigure:
    """How one figure is drawn, and from which runs."""

    caption: str
    draw: Callable[[list[Run]], "Figure"]
    config: str | None = None
    """The bundled experiment that it shows."""
    schemes: int = MOST_RUNS
    """How many of that experiment's schemes it shows, from the first."""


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
