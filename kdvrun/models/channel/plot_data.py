"""What a channel's pictures need besides its result, and the file beside the result that has it."""

import hashlib
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from kdvrun.models.stored import Section
from kdvrun.options import Array
from kdvrun.storage.locking import replacing

if TYPE_CHECKING:
    from kdvrun.config.channel.settings import ChannelSettings


_SECTION_PLACES = 65  # at which the mode is found for the picture of the water


def plot_data_file(result_file: Path, config: dict[str, Any]) -> Path:
    """The file for one case. Cases that differ only in their measurements share a result file."""
    described = json.dumps([config["record"], config["gauges"]], sort_keys=True)
    digest = hashlib.sha256(described.encode()).hexdigest()[:8]
    return result_file.with_name(f"{result_file.stem}-site-{digest}.npz")


@dataclass(frozen=True)
class ChannelPlotData:
    """The bed, the record and the measurements of a channel's case."""

    x: Array
    """Places from the record to the last gauge."""
    depth: Array
    reached_along: Array
    """At each of those places, the first and the last time that the record can have reached."""
    reached: Array
    """The same two times for each gauge."""
    record: Array
    """A row of t and a row of u."""
    measured: list[Array]
    """The same two rows for each gauge, which are empty if it has no measurement."""
    section: Section | None

    @classmethod
    def of(cls, setup: "ChannelSettings") -> Self:
        channel, signal = setup.channel, setup.signal
        t = signal.start + signal.spacing * np.arange(len(signal.values))
        return cls(
            x=channel.place(channel.knots),
            depth=channel.depth(channel.knots),
            reached_along=setup.reached(channel.knots),
            reached=setup.reached(setup.distances),
            record=np.array([t, signal.values]),
            measured=[np.array([gauge.t, gauge.u]) for gauge in setup.gauges],
            section=_section_of(setup),
        )

    def write(self, path: Path) -> None:
        bed = np.array([self.x, self.depth, *self.reached_along.T])
        arrays: dict[str, Any] = {"bed": bed, "reached": self.reached, "record": self.record}
        if self.section:
            arrays |= {f"section_{key}": value for key, value in self.section._asdict().items()}
        with replacing(path, durable=False) as scratch, scratch.open("wb") as stream:
            np.savez(stream, *self.measured, **arrays)

    @classmethod
    def read(cls, result_file: Path, config: dict[str, Any]) -> Self | None:
        """The data of the case with that config, or None if its file is missing or damaged."""
        path = plot_data_file(result_file, config)
        if not path.exists():  # before version 1.2, all the cases of a result shared one file
            path = result_file.with_name(f"{result_file.stem}-site.npz")
        try:
            with path.open("rb") as stream, np.load(stream) as kept:
                bed, reached = kept["bed"], kept["reached"]
                measured = [kept[f"arr_{index}"] for index in range(len(reached))]
                section = None
                if "section_x" in kept:
                    section = Section(*(kept[f"section_{key}"] for key in Section._fields))
                return cls(bed[0], bed[1], bed[2:].T, reached, kept["record"], measured, section)
        except (OSError, ValueError, KeyError, IndexError, EOFError, zipfile.BadZipFile):
            return None


def _section_of(setup: "ChannelSettings") -> Section | None:
    channel = setup.channel
    x = np.sort(channel.place(np.linspace(0, channel.length, _SECTION_PLACES)))
    surfaces = channel.water.surfaces(channel.bed.depth(x))
    return None if surfaces is None else Section(x, *surfaces)
