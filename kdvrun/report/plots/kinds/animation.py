"""The solutions in motion, as a GIF."""

import io
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.registry import Drawing
from kdvrun.report.plots.result_kind import ResultKind, finish, why_no_frames
from kdvrun.report.plots.runs import axis_label
from kdvrun.report.plots.sampling import sample_waves
from kdvrun.report.plots.window import few_waves
from kdvrun.report.units import amount

if TYPE_CHECKING:
    from PIL.Image import Image

_DPI = 120
_MOST_FRAMES = 201
_MOST_PIXELS = 4e6  # all the frames are in memory at once
_NEARLY_WHITE = 240  # of 255, in red, green and blue

_SECONDS = 6.0  # for the whole run, where the pauses below allow
_SHORTEST_PAUSE, _LONGEST_PAUSE, _LAST_PAUSE = 30, 500, 1500  # milliseconds


def _draw(collection: Collection) -> Drawing:
    """The GIF and its last frame. The axes are rendered once, and the curves for each frame."""
    from PIL.Image import fromarray

    runs, window = few_waves(collection.runs)
    dpi = collection.view.dpi or _DPI
    figure = collection.view.new_figure(height=3.2)
    canvas.check_pixels(figure, dpi, _MOST_PIXELS)
    sampled = sample_waves(runs, _MOST_FRAMES, columns=int(figure.get_figwidth() * dpi))

    axes = figure.subplots()
    lines = [axes.plot([], [], **wave.style.line(), animated=True)[0] for wave in sampled.waves]
    axes.set(xlim=sampled.places[[0, -1]], ylim=sampled.u_limits)
    axes.set(xlabel=axis_label(runs, "x"), ylabel=axis_label(runs, "u"))
    clock = axes.set_title("t = 0")  # so that the layout leaves room for it
    entries = dict(wave.legend_entry() for wave in sampled.waves)
    finish(figure, collection, list(entries.items()), window)

    figure.set_dpi(dpi)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    clock.set_text("")
    pixels = canvas.attach_pixels(figure)
    pixels.draw()
    background = pixels.copy_from_bbox(figure.bbox)
    unit = collection.units.t
    duration = np.ptp(sampled.times) or 1.0
    decimals = max(0, 3 - int(np.floor(np.log10(duration))))  # four digits of the duration

    def render(frame: int) -> "Image":
        pixels.restore_region(background)
        for line, wave in zip(lines, sampled.waves, strict=True):
            line.set_data(sampled.places, wave.rows[frame])
            axes.draw_artist(line)
        clock.set_text(canvas.label(f"t = {sampled.times[frame]:.{decimals}f}", unit, amount))
        axes.draw_artist(clock)
        return fromarray(np.asarray(pixels.buffer_rgba())).convert("RGB")

    gif = _encode(render, len(sampled.times))
    for line in lines:
        line.set_animated(False)
    return Drawing(figure, gif)


def _shared_palette(render: Callable[[int], "Image"], count: int) -> "Image":
    """One palette for all the frames, from the first, the middle and the last."""
    from PIL.Image import Quantize, fromarray

    stacked = np.vstack([np.asarray(render(frame)) for frame in (0, count // 2, count - 1)])
    palette = fromarray(stacked).quantize(255, Quantize.MAXCOVERAGE)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    # Pillow matches colours coarsely, and would turn the white page grey.
    colours[colours.min(axis=1) > _NEARLY_WHITE] = 255
    palette.putpalette(colours.ravel().tolist())
    return palette


def _encode(render: Callable[[int], "Image"], count: int) -> bytes:
    """A GIF of so many frames, which rests on the last and then starts again."""
    from PIL.Image import Dither

    palette = _shared_palette(render, count)
    first, *rest = (
        render(frame).quantize(palette=palette, dither=Dither.NONE) for frame in range(count)
    )
    pause = 10 * round(100 * _SECONDS / count)  # a GIF counts in hundredths of a second
    pause = min(_LONGEST_PAUSE, max(_SHORTEST_PAUSE, pause))
    pauses = [pause] * len(rest) + [_LAST_PAUSE]
    stream = io.BytesIO()
    first.save(
        stream,
        "GIF",
        save_all=True,
        append_images=rest,
        loop=0,
        duration=pauses if rest else _LAST_PAUSE,
        optimize=False,
    )
    return stream.getvalue()


ANIMATION = ResultKind(
    "animation", _draw, options=("xlim", "tlim", "ulim"), obstacles=(why_no_frames,), animated=True
)
