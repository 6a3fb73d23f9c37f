"""The channel: a record of the surface, marched in distance over a bed to its gauges.

The reader and the solver are imported where they are used, so that other runs start sooner.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from kdvrun.config.context import Context
from kdvrun.config.settings import BYTES_PER_NODE
from kdvrun.config.syntax.node import Node
from kdvrun.equations.channel.surface_water import short_wave_frequency
from kdvrun.errors import InputError
from kdvrun.models.base import Model, Presentation, Statement
from kdvrun.models.channel.gauges import judge_gauges
from kdvrun.models.channel.plot_data import ChannelPlotData, plot_data_file
from kdvrun.models.channel.reflections import reflection_notices
from kdvrun.models.stored import Bed, ReachedTimes, Section, StoredCase
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.case import Solved
from kdvrun.solver.control import Control
from kdvrun.storage.result import Result

if TYPE_CHECKING:
    from kdvrun.config.channel.settings import MarchSettings

_NOT_FOR_A_CHANNEL = {
    "mesh": "a channel is marched in distance, and has no mesh in x",
    "convergence": "a channel is solved to its `accuracy`, and has no reference",
}
_ON_THE_SURFACE = Presentation(
    case_heading="Model",
    surface=r"\eta",
    tables="crests",
    overview="bed",
    pictures=("overview", "bed", "spacetime", "gauges", "spectra", "statistics", "animation"),
    on_request=("sweep", "profiles", "drift"),
    refusals=_NOT_FOR_A_CHANNEL | {"section": "it is for internal waves, which need a density"},
)
_INTERNAL = replace(
    _ON_THE_SURFACE,
    tables="crests and troughs",
    overview="section",
    pictures=("overview", "section", "spacetime", "gauges", "spectra", "statistics", "animation"),
    on_request=(*_ON_THE_SURFACE.on_request, "bed"),
    refusals=_NOT_FOR_A_CHANNEL,
)


def _is_internal(config: Mapping[str, Any]) -> bool:
    return "density" in config["channel"]


@dataclass(frozen=True)
class ChannelModel(Model):
    """Waves along a channel. Its marched states are turned back into frames in x and t."""

    settings: "MarchSettings"

    marks = ("channel", "record", "gauges")
    keys = (*marks, "schemes", "accuracy", "output", "units")
    presentation = _ON_THE_SURFACE

    @classmethod
    def read(cls, root: Node, context: Context) -> list[Self]:
        from kdvrun.config.channel.reader import read_channel_cases

        return [cls(settings) for settings in read_channel_cases(root, context, cls.keys)]

    def screen(self) -> list[Notice]:
        """The record and the bed were looked at as they were read."""
        return list(self.settings.setup.notices)

    @classmethod
    def check_command(cls, command: str) -> None:
        if command == "ensemble":
            raise InputError(
                "an ensemble takes no channel; use `sweep`, or run one draw with "
                "`kdvrun run --member`"
            )
        raise InputError(
            f"`{command}` needs an `equation` with initial data, and this is a channel; `kdvrun "
            "run` solves it to the `accuracy` that you give, and `kdvrun plot` shows it"
        )

    def stored_bytes(self) -> int:
        setup = self.settings.setup
        return BYTES_PER_NODE * len(setup.frame_times()) * len(setup.frame_places())

    def solve(self, folder: Path | None, control: Control) -> Solved:
        from kdvrun.solver.channel.case import solve_channel

        return solve_channel(self.settings, folder, control)

    def measure(self, result: Result) -> dict[str, Any]:
        return {"gauges": judge_gauges(result, self.settings.setup)}

    def doubts(self, result: Result) -> list[Notice]:
        return reflection_notices(result, self.settings.setup)

    def keep_beside(self, file: Path) -> list[Notice]:
        path = plot_data_file(file, self.settings.to_config())
        try:
            ChannelPlotData.of(self.settings.setup).write(path)
        except OSError as error:
            return [Notice("plot-data-unwritten", f"{path} was not written: {error.strerror}")]
        return []

    @classmethod
    def presentation_for(cls, config: Mapping[str, Any]) -> Presentation:
        return _INTERNAL if _is_internal(config) else _ON_THE_SURFACE

    @classmethod
    def reopen(cls, config: dict[str, Any], result: Result) -> StoredCase:
        return _StoredChannel(config, result)

    @classmethod
    def method(cls, config: dict[str, Any]) -> str:
        return config["channel"]["model"]

    @classmethod
    def has_gauges(cls, config: dict[str, Any]) -> bool:
        return bool(config["gauges"])

    @classmethod
    def conserved(cls, config: dict[str, Any]) -> frozenset[str]:
        return frozenset()  # the waves enter at the record, and leave past the last gauge

    @classmethod
    def statement(cls, configs: Sequence[dict[str, Any]]) -> Statement:
        names = dict.fromkeys(cls.method(config) for config in configs)
        waves = "Internal waves" if all(map(_is_internal, configs)) else "Waves"
        return Statement(words=f"{waves} along a channel, by the model {' and '.join(names)}")


@dataclass(frozen=True)
class _StoredChannel(StoredCase):
    @cached_property
    def box(self) -> tuple[float, float]:
        x, _ = self.result.frame(0)
        return float(x[0]), float(x[-1])

    @property
    def span(self) -> tuple[float, float]:
        return float(self.result.t[0]), float(self.result.t[-1])

    @property
    def failure_time(self) -> float | None:
        return None

    @property
    def has_initial_data(self) -> bool:
        return False

    @property
    def profile_time(self) -> float | None:
        """The time at which the channel holds the most energy. By the end the waves have left.

        For a record that repeats, and for internal waves, it is the time of the steepest waves.
        """
        result, measure = self.result, self.result.l2
        if self.config["record"].get("periodic") or _is_internal(self.config):
            measure = (np.diff(result.u, axis=1) ** 2).sum(axis=1)
        return float(result.t[np.nan_to_num(measure).argmax()])

    def crest_speed(self, level: float, crest: float) -> float:
        """That of long waves on the surface of the deepest water, or 0 if that is not known."""
        if self.bed is None or _is_internal(self.config):
            return 0.0
        return math.sqrt(self.config["channel"]["gravity"] * self.bed.depth.max())

    def short_waves_from(self, place: float) -> float:
        if self.bed is None or _is_internal(self.config):
            return math.inf
        order = np.argsort(self.bed.x)
        depth = np.interp(place, self.bed.x[order], self.bed.depth[order])
        return short_wave_frequency(self.config["channel"]["gravity"], depth) / math.tau

    @cached_property
    def _plot_data(self) -> ChannelPlotData | None:
        if self.result.file is None:
            return None
        return ChannelPlotData.read(self.result.file, self.config)

    @property
    def bed(self) -> Bed | None:
        data = self._plot_data
        return None if data is None else Bed(data.x, data.depth)

    @property
    def section(self) -> Section | None:
        data = self._plot_data
        return None if data is None else data.section

    @property
    def driving_record(self) -> Array | None:
        data = self._plot_data
        return None if data is None else data.record

    @property
    def reached_along(self) -> ReachedTimes | None:
        data = self._plot_data
        return None if data is None else ReachedTimes(data.x, *data.reached_along.T)

    @property
    def reached_at_gauges(self) -> ReachedTimes | None:
        data = self._plot_data
        return None if data is None else ReachedTimes(self.result.gauge_x, *data.reached.T)

    def measurements(self, place: float) -> list[Array]:
        if self._plot_data is None:
            return []
        gauges = zip(self.result.gauge_x, self._plot_data.measured, strict=True)
        return [samples for x, samples in gauges if x == place and samples.size]

    @property
    def problems(self) -> list[Notice]:
        if self.result.file is None or self._plot_data is not None:
            return []
        path = plot_data_file(self.result.file, self.config)
        cause = f"{path} cannot be read, so the bed and the measurements are not drawn"
        return [Notice("plot-data-unreadable", cause, "run the experiment again")]
