"""The data behind the report's time slider, which page.js draws."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from kdvrun.report.plots.curves import Range
from kdvrun.report.plots.runs import Run, one_per_reference, units_of
from kdvrun.report.plots.sampling import SampledWave, sample_waves
from kdvrun.report.units import amount, heading

_BYTES = 1_300_000  # for all the values, before Base64 adds a third
_COLUMNS = 640
_MOST_FRAMES = 201
_LEVEL = np.dtype("<u2")  # how a value is stored
_UNKNOWN = 0xFFFF  # the level that stands for NaN


def slider_data(runs: Sequence[Run]) -> dict[str, Any]:
    """The runs and their references, with as many frames as fit the page, ready for JSON."""
    most_waves = len(runs) + len(one_per_reference(runs))
    frames = min(_MOST_FRAMES, _BYTES // (_LEVEL.itemsize * _COLUMNS * most_waves))
    sampled = sample_waves(runs, frames, _COLUMNS)
    units = units_of(runs)
    return {
        "times": sampled.times.tolist(),
        "x": sampled.places[[0, -1]].tolist(),
        "u": sampled.u_limits,
        "columns": _COLUMNS,
        "xLabel": heading("x in the resting frame" if runs[0].at_rest else "x", units.x),
        "uLabel": heading("u", units.u),
        "tUnit": amount("", units.t),
        "tracks": [_packed(wave, sampled.u_limits) for wave in sampled.waves],
    }


def _packed(wave: SampledWave, u_limits: Range) -> dict[str, Any]:
    """One wave for page.js. Its levels span the limits three times, so it can leave the picture."""
    low, high = u_limits
    share_of_height = (wave.rows - low) / (high - low)
    levels = ((share_of_height + 1) / 3).clip(0, 1) * (_UNKNOWN - 1)
    values = np.nan_to_num(levels.round(), nan=_UNKNOWN).astype(_LEVEL)
    return {
        "name": wave.name,
        "failure": wave.failure,
        "colour": wave.style.colour,
        "dashes": wave.style.dashes,
        "width": wave.style.width,
        "values": base64.b64encode(values.tobytes()).decode(),
    }
