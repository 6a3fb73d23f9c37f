"""The solutions in motion, as a GIF."""

import io
from typing import TYPE_CHECKING

import numpy as np

from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.film import shoot
from kdvrun.report.plots.kinds import View
from kdvrun.report.plots.runs import axis_label
from kdvrun.report.units import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 120
TAKES = ("xlim", "tlim", "ulim")
_MOST_FRAMES = 201
_MOST_PIXELS = 4e6  # all the frames are in memory at once
_SECONDS = 6.0  # for the whole run, where the frames allow
_LAST_FRAME = 1500  # milliseconds


def animation(collection: Collection, view: View, dpi: float = DPI) -> tuple["Figure", bytes]:
    """The last frame, and the GIF. The axes are rendered once, and the curves for each frame."""
    from PIL import Image

    runs, figure = collection.runs, view.figure(3.2)
    canvas.check_pixels(figure, dpi, _MOST_PIXELS)
    film = shoot(runs, _MOST_FRAMES, int(figure.get_figwidth() * dpi))
    axes = figure.subplots()
    lines = [axes.plot([], [], **track.look.line(), animated=True)[0] for track in film.tracks]
    axes.set(xlim=film.places[[0, -1]], ylim=film.limits)
    axes.set(xlabel=axis_label(runs, "x"), ylabel=axis_label(runs, "u"))
    clock = axes.set_title("t = 0")
    entries = dict(track.entry() for track in film.tracks)
    view.finish(figure, collection.outcome.name, collection.remarks(), list(entries.items()))
    figure.set_dpi(dpi)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    clock.set_text("")
    surface = canvas.surface(figure)
    surface.draw()
    background = surface.copy_from_bbox(figure.bbox)
    unit = collection.units.t
    decimals = max(0, 3 - int(np.floor(np.log10(np.ptp(film.times) or 1.0))))

    def picture(k: int) -> Image.Image:
        surface.restore_region(background)
        for line, track in zip(lines, film.tracks, strict=True):
            line.set_data(film.places, track.rows[k])
            axes.draw_artist(line)
        clock.set_text(canvas.label(f"t = {film.times[k]:.{decimals}f}", unit, amount))
        axes.draw_artist(clock)
        return Image.fromarray(np.asarray(surface.buffer_rgba())).convert("RGB")

    count = len(film.times)
    ends = Image.fromarray(np.vstack([np.asarray(picture(k)) for k in (0, count // 2, -1)]))
    palette = ends.quantize(255, Image.Quantize.MAXCOVERAGE)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) > 240] = 255  # Pillow matches colours coarsely; keep the page white
    palette.putpalette(colours.ravel().tolist())
    first, *rest = (
        picture(k).quantize(palette=palette, dither=Image.Dither.NONE) for k in range(count)
    )
    pause = min(500, max(30, 10 * round(100 * _SECONDS / count)))
    stream = io.BytesIO()
    durations = [pause] * (count - 1) + [_LAST_FRAME]
    first.save(
        stream,
        "GIF",
        save_all=True,
        append_images=rest,
        loop=0,
        duration=durations if rest else _LAST_FRAME,
        optimize=False,
    )
    for line in lines:
        line.set_animated(False)
    return figure, stream.getvalue()
