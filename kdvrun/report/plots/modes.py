"""The picture of `kdvrun modes`: the water against depth, and the coefficients along the way."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.config.settings import Units
from kdvrun.report.plots import canvas
from kdvrun.report.plots.canvas import LegendEntry
from kdvrun.report.plots.curves import even_indices
from kdvrun.report.plots.styles import DOTTED, LineStyle
from kdvrun.report.units import amount, mode_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from kdvrun.models.channel.modes import ModeSurvey

_BLUE = "#0072b2"
_PROFILE: dict[str, Any] = {"color": "#444444", "linewidth": 1.2}
_TURNING: dict[str, Any] = {"color": "#d55e00", "linewidth": 1, "linestyle": (0, (4, 2))}
_MOST_SHAPES = 5
_LEVELS = 400  # at which N is drawn; it is the mean between two of them


def draw_modes(name: str, survey: "ModeSurvey", units: Units) -> "Figure":
    """ρ, N and φ; and below them the bed and the coefficients, if the depth changes."""
    is_level = survey.channel.is_level
    figure = canvas.new_figure(canvas.WIDE, 3.4 if is_level else 7.0)
    cells = figure.add_gridspec(1 if is_level else 2)
    upper, *lower = (figure.add_subfigure(cells[row]) for row in range(cells.nrows))
    density, frequency, shapes = upper.subplots(1, 3, sharey=True)
    _draw_water(density, frequency, survey, units)
    entries = _draw_shapes(shapes, survey, units)
    for area in lower:
        entries += _draw_along(area, survey, units)
    canvas.set_heading(figure, [f"{name}, mode {survey.water.problem.number}"])
    canvas.add_legend(figure, entries, most_columns=6)
    return figure


def _draw_water(density: "Axes", frequency: "Axes", survey: "ModeSurvey", units: Units) -> None:
    problem, (_, beds, _) = survey.water.problem, survey.along()
    profile, deepest = problem.stratification, beds.max()
    depths = np.linspace(0, deepest, _LEVELS + 1)
    values = profile.density(depths)
    density.plot(values, -depths, **_PROFILE)
    if profile.interfaces.size:
        for interface in profile.surfaces(deepest):
            frequency.axhline(-interface, **_PROFILE)
        frequency.set(xticks=[], xlabel="$N$ is infinite at an interface, and else 0")
    else:
        n_squared = problem.buoyancy * np.diff(values).clip(0) / np.diff(depths)
        frequency.plot(np.sqrt(n_squared), -(depths[1:] + depths[:-1]) / 2, **_PROFILE)
        frequency.set_xlim(0, 1.08 * np.sqrt(n_squared.max()))
        frequency.set_xlabel(canvas.label("$N$", units.t and f"1/{units.t}"))
    density.set(xlabel=r"$\rho$ (kg/m³)", ylabel=canvas.label("$z$", units.x), ylim=(-deepest, 0))
    density.ticklabel_format(axis="x", useOffset=False, style="plain")
    density.locator_params(axis="x", nbins=4)
    density.margins(x=0.06)
    density.set_title("Density")
    frequency.set_title("Buoyancy frequency")


def _draw_shapes(axes: "Axes", survey: "ModeSurvey", units: Units) -> list[LegendEntry]:
    """φ at some of the places, from light to dark. Those of one depth have the same."""
    by_depth = {
        mode.depths[-1]: (x, mode) for x, mode in zip(survey.places, survey.modes, strict=True)
    }
    distinct = list(by_depth.values())
    shown = [distinct[index] for index in even_indices(len(distinct), _MOST_SHAPES)]
    entries = []
    for (x, mode), shade in zip(shown, np.linspace(0.5, -0.5, len(shown)), strict=True):
        style = LineStyle(_BLUE, shade if len(shown) > 1 else 0.0).line()
        axes.plot(mode.shape, -mode.depths, **style)
        axes.plot(1, -mode.coefficients.peak_depth, "o", color=style["color"])
        entries.append((amount(f"x = {x:.6g}", units.x), style))
    axes.axvline(0, **DOTTED)
    axes.margins(x=0.06)
    axes.set(xlabel=r"$\varphi$", title="The mode, with a dot at $z^*$")
    return entries if len(entries) > 1 else []


def _draw_along(area: Any, survey: "ModeSurvey", units: Units) -> list[LegendEntry]:
    """The bed with z*, and each coefficient, with a line where α changes its sign."""
    x, depths, found = survey.along()
    cells = area.add_gridspec(2, 3)
    bed = area.add_subplot(cells[:, 0])
    bed.plot(x, -depths, color="#7a6a4a")
    bed.plot(x, -found.peak_depth, color=_BLUE)
    bed.set(ylim=(-1.05 * depths.max(), 0), ylabel=canvas.label("$z$", units.x))
    bed.set_title("The bed, and above it $z^*$")
    panels = [area.add_subplot(cells[row, column]) for row in (0, 1) for column in (1, 2)]
    names = ("$c$", r"$\alpha$", r"$\alpha_1$", r"$\beta$")
    for axes, name, unit, values in zip(
        panels, names, mode_units(units).values(), found[:4], strict=True
    ):
        axes.plot(x, values, color=_BLUE)
        axes.set_ylabel(canvas.label(name, unit))
        axes.grid(axis="y")
    turning_points = survey.turning_points()
    for axes in (bed, *panels):
        axes.locator_params(axis="x", nbins=4)
        for place in turning_points:
            axes.axvline(place, **_TURNING)
    for axes in (bed, *panels[2:]):
        axes.set_xlabel(canvas.label("$x$", units.x))
    return [("α changes its sign", _TURNING)] if turning_points else []
