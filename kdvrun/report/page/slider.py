"""The data behind the report's time slider, which page.js draws."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from kdvrun.report.plots.film import Film, Track, shoot
from kdvrun.report.plots.runs import Run, distinct_problems, units_of
from kdvrun.report.units import amount, heading

_BYTES = 1_300_000
_COLUMNS = 640
_MOST_FRAMES = 201
_UNKNOWN = 0xFFFF


def slider_data(runs: Sequence[Run]) -> dict[str, Any]:
    tracks = len(runs) + len(distinct_problems(runs))
    film = shoot(runs, min(_MOST_FRAMES, _BYTES // (2 * _COLUMNS * tracks)), _COLUMNS)
    units = units_of(runs)
    return {
        "times": film.times.tolist(),
        "x": film.places[[0, -1]].tolist(),
        "u": film.limits,
        "columns": _COLUMNS,
        "xLabel": heading("x in the resting frame" if runs[0].at_rest else "x", units.x),
        "uLabel": heading("u", units.u),
        "tUnit": amount("", units.t),
        "tracks": [_packed(track, film) for track in film.tracks],
    }


def _packed(track: Track, film: Film) -> dict[str, Any]:
    """Two bytes a value. They span the limits three times, so a line can leave the picture."""
    low, high = film.limits
    levels = (((track.rows - low) / (high - low) + 1) / 3).clip(0, 1) * (_UNKNOWN - 1)
    values = np.nan_to_num(levels.round(), nan=_UNKNOWN).astype("<u2")
    look = track.look
    return {
        "name": track.name,
        "failure": track.failure,
        **{"colour": look.colour, "dashes": look.dashes, "width": look.width},
        "values": base64.b64encode(values.tobytes()).decode(),
    }
