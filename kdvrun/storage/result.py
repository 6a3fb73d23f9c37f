"""What one case leaves: its frames, the histories of the invariants, and how it ended."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kdvrun.arguments import COUNT, FINITE_NUMBER, FINITE_NUMBERS, WHOLE_NUMBER, optional, require
from kdvrun.errors import InputError
from kdvrun.interpolation import interpolant, within
from kdvrun.notices import Notice, texts
from kdvrun.options import Array

COMPLETED = "completed"
HISTORIES = ("t", "momentum", "l2", "energy")
FIELDS = ("x", "u")
DIMENSIONS = {
    **dict.fromkeys(HISTORIES, ("time",)),
    **dict.fromkeys(FIELDS, ("time", "node")),
    "gauge_x": ("gauge",),
    "gauge_t": ("sample",),
    "gauge_u": ("gauge", "sample"),
}
"""The axes of each array of a result."""
COORDINATES = {"u": ("t", "x"), "gauge_u": ("gauge_t", "gauge_x")}
"""The arrays that say when and where the values of another lie."""

_CLOCK_UNIT = re.compile(r"since|^(day|hour|minute|(milli|micro|nano)?second)s$")
_SAME_TIME = 1e-9  # of the run's length: a time so near to a frame's differs only by rounding


class Gauges(NamedTuple):
    """u against time at fixed places, on its way to a file."""

    x: Array
    samples: int
    blocks: Iterable[tuple[Array, Array]]
    """Consecutive times (sample), with their values (sample, gauge)."""


def unit_attributes(name: str, units: Mapping[str, str] | None) -> dict[str, str]:
    """The attribute for an array's unit: `long_name` if xarray would make dates of `units`."""
    label = (units or {}).get(name.removeprefix("gauge_"))
    if not label:
        return {}
    if _CLOCK_UNIT.search(label):
        return {"long_name": f"{name} [{label}]"}
    return {"units": label}


@dataclass(frozen=True)
class Facts:
    """All that a result holds besides arrays. In a file these are the attributes."""

    status: str
    message: str
    label: str
    scheme: str
    config: str
    """The resolved settings, as YAML that runs again."""
    notices: tuple[Notice, ...]
    points: int
    step: float
    """The longest time step."""
    steps: int
    time: float
    """Where the run ended, which for a failed one lies after the last frame."""
    seconds: float
    start: float
    period: float | None
    """The length of a periodic box, which begins at `start`."""
    spline_degree: int
    """The degree that interpolates between the nodes without losing the scheme's order."""
    kdvrun_version: str
    accuracy: float | None = None
    estimated_error: float | None = None
    search_cost: float | None = None
    """Where the grid was chosen: the work of the whole search, over that of this run."""
    momentum_range: float | None = None
    """The largest ∫u less the least, over all steps, where the scheme follows it."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices as the user reads them."""
        return tuple(texts(self.notices))

    def attributes(self) -> dict[str, Any]:
        """The facts as a file holds them: numbers and text, with lists as JSON."""
        known = {key: value for key, value in vars(self).items() if value is not None}
        known["notices"] = json.dumps([astuple(notice) for notice in self.notices])
        known["warnings"] = json.dumps(self.warnings)
        return known


class Result:
    """One run. `t` and the histories are indexed by frame; `x` and `u` by frame and node.

    `gauge_u` is indexed by gauge and sample, like `gauge_x` and `gauge_t`; all three are empty
    without gauges. Arrays are read when first used, and `frame` reads one frame alone. The fields
    of `facts` are also attributes: `status`, `message`, `label`, `warnings`, `points` and so on.
    """

    def __init__(self, facts: Facts, read: Callable[[str, Any], Array], file: Path | None) -> None:
        """`read(name, rows)` raises KeyError for an array that the run did not record."""
        self.facts = facts
        self.file = file
        self._read = read

    def __getattr__(self, name: str) -> Any:
        if name in Facts.__dataclass_fields__ or name == "warnings":
            return getattr(self.facts, name)
        raise AttributeError(f"a Result has no attribute {name!r}")

    def __repr__(self) -> str:
        facts = self.facts
        return (
            f"<Result {facts.label!r}: {facts.status} at t = {facts.time:g}, "
            f"{len(self.t)} frames of {self.nodes} points>"
        )

    @property
    def ok(self) -> bool:
        return self.facts.status == COMPLETED

    @cached_property
    def t(self) -> Array:
        return self._read("t", slice(None))

    @cached_property
    def x(self) -> Array:
        """The nodes, increasing and not wrapped: those of a moving mesh may leave the box."""
        return self._read("x", slice(None))

    @cached_property
    def u(self) -> Array:
        return self._read("u", slice(None))

    @cached_property
    def momentum(self) -> Array:
        return self._read("momentum", slice(None))

    @cached_property
    def l2(self) -> Array:
        return self._read("l2", slice(None))

    @cached_property
    def energy(self) -> Array:
        return self._read("energy", slice(None))

    @cached_property
    def gauge_x(self) -> Array:
        return self._gauges("gauge_x")

    @cached_property
    def gauge_t(self) -> Array:
        return self._gauges("gauge_t")

    @cached_property
    def gauge_u(self) -> Array:
        return self._gauges("gauge_u")

    def gauge_blocks(self, samples: int = 65536) -> Iterator[tuple[Array, Array]]:
        """Consecutive times (sample) with their values (sample, gauge), read a block at a time."""
        require(COUNT, samples=samples)
        return self._gauge_blocks(samples)

    def _gauge_blocks(self, samples: int) -> Iterator[tuple[Array, Array]]:
        if self.gauge_x.size == 0:
            return
        for first in itertools.count(0, samples):
            block = slice(first, first + samples)
            t = self._read("gauge_t", block)
            if t.size == 0:
                return
            yield t, self._read("gauge_u", (slice(None), block)).T

    def _gauges(self, name: str) -> Array:
        """One of the gauges' arrays, which is empty if the run had no gauges."""
        try:
            return self._read(name, slice(None))
        except KeyError:
            return np.empty((0,) * len(DIMENSIONS[name]))

    @cached_property
    def nodes(self) -> int:
        """The number of nodes in a frame: `output.points` if given, and otherwise `points`."""
        return len(self._read("x", 0))

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` in memory, with the arrays and the facts under their usual names."""
        import yaml

        try:
            import xarray
        except ImportError:
            raise ImportError("to_xarray needs xarray; run `pip install xarray`") from None
        units = yaml.safe_load(self.facts.config).get("units")
        arrays = {}
        for name, dimensions in DIMENSIONS.items():
            if self.gauge_x.size or not name.startswith("gauge_"):
                arrays[name] = dimensions, getattr(self, name), unit_attributes(name, units)
        coordinates = [name for name in itertools.chain(*COORDINATES.values()) if name in arrays]
        return xarray.Dataset(arrays, attrs=self.facts.attributes()).set_coords(coordinates)

    def frame(self, index: int = -1) -> tuple[Array, Array]:
        """The nodes and the values of one frame."""
        require(WHOLE_NUMBER, index=index)
        count = len(self.t)
        if not -count <= index < count:
            raise InputError(f"there is no frame {index}; choose one from 0 to {count - 1}")
        row = int(index) % count
        return self._read("x", row), self._read("u", row)

    def frame_at(self, t: float) -> int:
        """The index of the frame at that time."""
        require(FINITE_NUMBER, t=t)
        time = np.asarray(t, float).item()
        index = int(np.abs(self.t - time).argmin())
        if abs(self.t[index] - time) > _SAME_TIME * (self.t[-1] - self.t[0]):
            raise InputError(
                f"there is no frame at t = {t!r}; the nearest is at {float(self.t[index])!r}. "
                "List the times that you need in output.times"
            )
        return index

    def evaluate(self, x: Any, t: float | None = None, *, frame: int | None = None) -> Array:
        """u at any places, at the end of the run or in the frame picked by `t` or `frame`.

        It reads uniform periodic data by Fourier interpolation, and other data by a spline.
        """
        require(FINITE_NUMBERS, x=x)
        require(optional(WHOLE_NUMBER), frame=frame)
        nodes, u = self.frame(self._chosen_frame(t, frame))
        places = np.asarray(x, float)
        if self.facts.period is None and not within(places, nodes[0], nodes[-1]).all():
            raise InputError(f"this frame is not periodic; keep x in [{nodes[0]:g}, {nodes[-1]:g}]")
        profile = interpolant(nodes, u, self.facts.period, self.facts.spline_degree)
        return profile(places.ravel()).reshape(places.shape)[()]  # a number for a number

    def _chosen_frame(self, t: float | None, frame: int | None) -> int:
        """The index that `t` or `frame` picks, or else that of the final state."""
        if t is not None and frame is not None:
            raise InputError("give `t` or `frame`, not both")
        if t is not None:
            return self.frame_at(t)
        if frame is not None:
            return frame
        if not self.ok:
            raise InputError(
                f"this run ended as {self.facts.status} and has no final state; "
                "pick one of its frames with `t` or `frame`"
            )
        return -1
