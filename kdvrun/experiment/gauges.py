"""A channel's predictions beside its measurements."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.options import Array
from kdvrun.storage.locking import replacing
from kdvrun.storage.result import Result

if TYPE_CHECKING:
    from kdvrun.config.channel.settings import Flume

_STENCIL = 10  # samples; the gauges have four to each of the solver's nodes
_RIVALS = 64


@dataclass(frozen=True)
class Site:
    """What a channel's pictures need besides its result. A file beside the result keeps it."""

    bed: Array
    """From the record to the last gauge: x, the depth, and the two times of `reached`."""
    reached: Array
    """By gauge, the first and the last time that the record can have reached."""
    record: Array
    measured: list[Array]
    """By gauge. Each, like the record, is t and u."""

    @classmethod
    def of(cls, flume: "Flume") -> "Site":
        channel, signal, s = flume.channel, flume.signal, flume.channel.knots
        return cls(
            np.array([channel.place(s), channel.depth(s), *flume.reached(s).T]),
            flume.reached(flume.distances),
            np.array(
                [signal.start + signal.spacing * np.arange(len(signal.values)), signal.values]
            ),
            [np.array([gauge.t, gauge.u]) for gauge in flume.gauges],
        )

    @staticmethod
    def path(result_file: Path) -> Path:
        return result_file.with_name(f"{result_file.stem}-site.npz")

    def write(self, result_file: Path) -> None:
        with replacing(self.path(result_file), durable=False) as scratch, scratch.open("wb") as out:
            np.savez(out, *self.measured, bed=self.bed, reached=self.reached, record=self.record)

    @classmethod
    def read(cls, result_file: Path | None) -> "Site | None":
        """None if the file is missing or damaged."""
        if result_file is None:
            return None
        try:
            with cls.path(result_file).open("rb") as stream, np.load(stream) as kept:
                measured = [kept[f"arr_{index}"] for index in range(len(kept["reached"]))]
                return cls(kept["bed"], kept["reached"], kept["record"], measured)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None


def between_samples(t: Array, u: Array, at: Array) -> Array:
    """Even samples at other times, by Lagrange's formula on the nearest."""
    position = (at - t[0]) / (t[-1] - t[0]) * (len(t) - 1)
    first = np.clip(position.astype(int) - _STENCIL // 2 + 1, 0, len(t) - _STENCIL)
    top, bottom, weight = np.zeros(at.shape), np.zeros(at.shape), 1.0
    for k in range(_STENCIL):
        distance = position - (first + k)
        term = weight / np.where(distance, distance, 1e-100)
        top, bottom = top + term * u[first + k], bottom + term
        weight *= (k + 1 - _STENCIL) / (k + 1)
    return top / bottom


def _crest(t: Array, u: Array, first: float, last: float) -> tuple[float, float]:
    """The highest point between two times, and its time. It need not be at the highest sample."""
    inside = np.where((t >= first) & (t <= last), u, -np.inf)
    padded = np.pad(inside, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((inside >= padded[:-2]) & (inside >= padded[2:]))
    times = t[peaks[np.argsort(inside[peaks])[-_RIVALS:]]]
    for reach in (t[1] - t[0]) / 8.0 ** np.arange(5):
        near = np.clip(times[:, None] + reach * np.linspace(-1, 1, 17), first, last)
        heights = between_samples(t, u, near)
        times = near[np.arange(len(near)), heights.argmax(axis=1)]
    return float(heights.max()), float(times[heights.max(axis=1).argmax()])


def judge_gauges(result: Result, site: Site) -> list[dict[str, Any]]:
    """For each gauge, what a record says of it."""
    found, t = [], result.gauge_t
    rows = zip(result.gauge_x, result.gauge_u, site.reached, site.measured, strict=True)
    for x, u, reached, (times, values) in rows:
        crest, time = _crest(t, u, *reached)
        misfit = None
        if len(times):
            misfit = np.linalg.norm(between_samples(t, u, times) - values) / np.linalg.norm(values)
        found.append(
            {
                "x": float(x),
                "crest": crest,
                "crest_time": time,
                "misfit": None if misfit is None else float(misfit),
                "reached": reached.tolist(),
            }
        )
    return found
