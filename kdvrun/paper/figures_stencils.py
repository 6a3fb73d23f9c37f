"""Figure 1: the stencils."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OFFSETS = range(-2, 3)
_PLACES = np.array([[0.0, 1.15, 2.1, 3.2, 4.1], [0.3, 1.3, 2.42, 3.38, 4.45]])
"""The places of the nodes at the old and the new level: uneven, and moving."""

_Nodes = list[tuple[int, int]]
"""The time level and the offset from the centre of each node."""
_OLD: _Nodes = [(0, offset) for offset in _OFFSETS]
_NEW: _Nodes = [(1, offset) for offset in _OFFSETS]
_STENCILS: dict[str, tuple[_Nodes, dict[str, Any]]] = {
    "ten points (trapezoidal)": (
        _OLD + _NEW,
        {"marker": "o", "markersize": 6.5, "color": "black", "zorder": 4},
    ),
    "explicit six points (forward Euler)": (
        [*_OLD, (1, 0)],
        {"marker": "s", "markersize": 15, "color": "#0072b2", "markerfacecolor": "none"},
    ),
    "implicit six points (backward Euler)": (
        [(0, 0), *_NEW],
        {"marker": "x", "markersize": 12, "color": "#d55e00"},
    ),
}


def draw_stencils() -> "Figure":
    """The three stencils, marked on two levels of a moving mesh."""
    figure = canvas.new_figure(canvas.WIDTH, 2.7)
    axes = figure.subplots()
    _draw_mesh(axes)
    entries = _mark_stencils(axes)
    _label_spacing_and_step(axes)
    _draw_axes(axes)
    canvas.add_legend(figure, entries)
    return figure


def _draw_mesh(axes: "Axes") -> None:
    """Draw the two time levels, the nodes' names, and the path of each node between the levels."""
    for level, name in enumerate(("n", "n+1")):
        axes.axhline(level, color="#999999", linewidth=0.7)
        for offset, x in zip(_OFFSETS, _PLACES[level], strict=True):
            index = f"i{offset:+d}" if offset else "i"
            axes.annotate(
                f"$x^{{{name}}}_{{{index}}}$",
                (x, level),
                (0, 19 if level else -21),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=12,
            )
    axes.plot(_PLACES, [0, 1], color="#999999", linewidth=0.7, linestyle=(0, (4, 3)))


def _mark_stencils(axes: "Axes") -> list[canvas.LegendEntry]:
    """Mark the nodes of each stencil, and return the entries for the legend."""
    entries = []
    for name, (nodes, marks) in _STENCILS.items():
        style: dict[str, Any] = marks | {"linestyle": "none", "markeredgewidth": 1.5}
        places = [_PLACES[level, _OFFSETS.index(offset)] for level, offset in nodes]
        axes.plot(places, [level for level, _ in nodes], **style)
        entries.append((name, style | {"markersize": min(marks["markersize"], 9)}))
    return entries


def _label_spacing_and_step(axes: "Axes") -> None:
    arrow = {"arrowstyle": "<|-|>", "color": "black", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
    left, right = np.array([0.8, 0.2]) @ _PLACES[:, 2:4]  # nodes i and i + 1, a fifth of a step on
    axes.annotate("", (left, 0.2), (right, 0.2), arrowprops=arrow)
    axes.text((left + right) / 2, 0.25, "$h^n_i$", ha="center", va="bottom", fontsize=12)
    axes.annotate("", (4.85, 0), (4.85, 1), arrowprops=arrow)
    axes.text(4.91, 0.5, r"$\Delta t$", va="center", fontsize=12)


def _draw_axes(axes: "Axes") -> None:
    """Draw the x and t axes as arrows, with no scale."""
    axes.set(xlim=(-0.45, 5.25), ylim=(-0.48, 1.45), xticks=[])
    axes.set_yticks([0, 1], ["$t^n$", "$t^{n+1}$"], fontsize=12)
    axes.set_xlabel("$x$", loc="right", fontsize=12)
    axes.set_ylabel("$t$", y=0.9, rotation=0, labelpad=-20, fontsize=12)
    axes.spines[["top", "right"]].set_visible(False)
    for x, y, tip in ((1, 0, ">"), (0, 1, "^")):
        axes.plot(x, y, tip, color="black", transform=axes.transAxes, clip_on=False)
