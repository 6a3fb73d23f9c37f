"""An ensemble as a source of pictures: a few members, and the statistics of all that completed."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import yaml

from kdvrun.analysis.ensemble import Statistics, statistics
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.report.plots.view import TYPED_TIME_SLACK, View
from kdvrun.report.units import amount
from kdvrun.storage.ensemblefile import EnsembleFile

MOST_MEMBERS = 6
"""The most members that one picture shows."""
_USUAL_MEMBERS = 3
_BLOCK_VALUES = 500_000  # in memory at a time


class MeanAxis(NamedTuple):
    """The times or the nodes of an ensemble, whose members may each have their own."""

    values: Array
    """The mean over the completed members."""
    shared: bool
    """Whether they all have these very values."""


class EnsemblePlotData:
    """An open ensemble, and the part of it that the user asks to see. It is a `PictureSource`."""

    def __init__(self, ensemble: EnsembleFile, view: View) -> None:
        if view.limits.t:
            raise InputError("an ensemble is drawn at one time; give --time in place of --tlim")
        self.ensemble = ensemble
        self.view = view
        self.folder = ensemble.path.parent
        self.prefix = f"{ensemble.path.stem}-"
        self.notices: list[Notice] = []
        config = {key.lower(): value for key, value in yaml.safe_load(ensemble.config).items()}
        self.units = {key.lower(): unit for key, unit in (config.get("units") or {}).items()}
        self.periodic = bool(ensemble.file.attrs["periodic"])
        self.completed = np.flatnonzero(ensemble.column("completed", 0, ensemble.size))
        if not self.completed.size:
            raise InputError(f"no member of {ensemble.path} completed, so there is nothing to draw")
        self.members = self._choose_members()

    def _choose_members(self) -> list[int]:
        """The numbers of the members that are drawn one by one."""
        if not self.view.only:
            return self.completed[:_USUAL_MEMBERS].tolist()
        words = ",".join(self.view.only).split(",")
        members = list(dict.fromkeys(map(self._read_member, words)))
        if len(members) > MOST_MEMBERS:
            raise InputError(f"--only takes up to {MOST_MEMBERS} members; name fewer")
        return members

    def _read_member(self, word: str) -> int:
        size = self.ensemble.size
        if not word.strip().isdecimal() or int(word) >= size:
            raise InputError(f"--only takes members' numbers, 0 to {size - 1}, not {word[:40]!r}")
        if int(word) not in self.completed:
            raise InputError(f"member {int(word)} failed, and has no values; choose another")
        return int(word)

    @cached_property
    def t(self) -> MeanAxis:
        return self._mean_axis("t")

    @cached_property
    def x(self) -> MeanAxis:
        return self._mean_axis("x")

    def _mean_axis(self, key: str) -> MeanAxis:
        array = self.ensemble.file[key]
        first = array[self.completed[0]]
        total = np.zeros(len(first))
        shared = True
        block_size = max(1, _BLOCK_VALUES // len(first))
        for start in range(0, self.ensemble.size, block_size):
            rows = array[start : start + block_size]
            rows = rows[np.isfinite(rows[:, 0])]  # those of failed members are NaN
            total += rows.sum(axis=0)
            if not (rows == first).all():
                shared = False
        return MeanAxis(first if shared else total / len(self.completed), shared)

    def check_view(self) -> None:
        """Raise `InputError` if the time or the limits of x miss the members."""
        time, limits = self.view.time, self.view.limits.x
        if time is not None:
            if not self.t.shared:
                raise InputError("the members have times of their own; leave out --time")
            start, end = self.t.values[[0, -1]]
            slack = TYPED_TIME_SLACK * (end - start)
            if not start - slack <= time <= end + slack:
                raise InputError(f"--time is outside the run; choose from {start:g} to {end:g}")
        if limits:
            left, right = self.x.values[[0, -1]]
            if not (limits[0] < right and left < limits[1]):
                raise InputError(f"--xlim is outside the box; choose from {left:g} to {right:g}")

    @property
    def frame(self) -> int:
        """The index of the frame nearest to the user's time, or else of the last."""
        if self.view.time is None:
            return len(self.t.values) - 1
        return int(np.abs(self.t.values - self.view.time).argmin())

    def describe_time(self, frame: int) -> str:
        if self.t.shared:
            return amount(f"t = {self.t.values[frame]:.6g}", self.units.get("t"))
        return "the start" if frame == 0 else "the end"

    @cached_property
    def statistics_by_frame(self) -> dict[int, Statistics]:
        """The statistics of the first frame and of the chosen one, which may be the same."""
        frames = sorted({0, self.frame})
        return {frame: statistics(self.ensemble, frame, self.periodic) for frame in frames}
