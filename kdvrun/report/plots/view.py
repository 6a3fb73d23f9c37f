"""The user's options for pictures: what part to show, at what size, under what title."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from kdvrun.report.plots import canvas
from kdvrun.report.plots.curves import Limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TYPED_TIME_SLACK = 1e-3
"""How far `--time` may lie outside a run, as a share of it. Its end may be typed in few digits."""


@dataclass(frozen=True)
class View:
    """The options of `kdvrun plot` that change what a picture looks like."""

    only: tuple[str, ...] = ()
    """The names of the cases, or the numbers of the members, to draw; empty for the usual ones."""
    time: float | None = None
    """The time of the profiles; None for the model's choice, which is usually the end."""
    limits: Limits = field(default_factory=Limits)
    size: tuple[float, float] | None = None
    """Width and height in inches."""
    title: str | None = None
    """A heading in place of the experiment's name; empty for none."""
    dpi: float | None = None

    @property
    def narrows_axes(self) -> bool:
        """Whether a time or a limit is given."""
        return self.time is not None or any(self.limits)

    def given_options(self) -> list[str]:
        """The names of the options that are given, of those that some kinds do not take."""
        values = {
            "only": self.only or None,
            "time": self.time,
            "xlim": self.limits.x,
            "tlim": self.limits.t,
            "ulim": self.limits.u,
        }
        return [option for option, value in values.items() if value is not None]

    def new_figure(self, *, width: float = canvas.WIDTH, height: float) -> "Figure":
        """An empty figure of the user's size, or else of this one, in inches."""
        return canvas.new_figure(*(self.size or (width, height)))

    def add_heading_and_legend(
        self,
        figure: "Figure",
        name: str,
        remarks: Sequence[str],
        entries: Sequence[canvas.LegendEntry],
    ) -> None:
        """Finish a figure. It grows to hold them, unless the user gave its size."""
        title = name if self.title is None else self.title
        canvas.set_heading(figure, [title, *remarks])
        canvas.add_legend(figure, entries)
        if self.size:
            figure.set_size_inches(self.size)
