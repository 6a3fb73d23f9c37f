"""The class of the kinds that draw results, with their usual obstacle and their heading."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.registry import Drawing, PictureKind

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ResultKind(PictureKind[Collection]):
    """A kind of picture of results. It is drawn only for models whose `Presentation` lists it."""

    def obstacle(self, source: Collection) -> str:
        if refusal := source.presentation.refusal(self.name):
            return refusal
        return super().obstacle(source)

    def applies(self, source: Collection) -> bool:
        return self.name in source.presentation.pictures and super().applies(source)


def why_no_frames(collection: Collection) -> str:
    """Why there are no waves to draw; empty if there are some."""
    if collection.runs:
        return ""
    if not collection.records and collection.study:
        return "this is a convergence study; use `kdvrun run` to keep the waves"
    if collection.problems:
        return f"no case has frames; {collection.problems[0]}"
    statuses = sorted({record.status for record in collection.records})
    return f"no case has frames ({', '.join(statuses) or 'none ran'}); run the experiment again"


def finish(
    figure: "Figure", collection: Collection, entries: Sequence[LegendEntry], *remarks: str
) -> Drawing:
    """Give a figure of the runs its legend, and a heading that says which cases it leaves out."""
    lines = [*collection.remarks(), *remarks]
    collection.view.add_heading_and_legend(figure, collection.outcome.name, lines, entries)
    return Drawing(figure)
