"""Initial data given as numbers: checking them, and the domain that they suggest."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kdvrun.data import limits
from kdvrun.data.initial import Initial
from kdvrun.data.resampling import FEWEST, Samples, fit_to_box, fit_to_line
from kdvrun.data.rounding import even_spacing, simplest
from kdvrun.data.seam import repeats_end, scatter
from kdvrun.data.spikes import spike_notices
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_IMAGINARY = 1e-4  # of the real part: less is taken for the error of a Fourier solver


@dataclass(frozen=True, eq=False)
class Data(Initial):
    """Checked samples, which `placed` turns into a function once the domain is known."""

    u: Array
    x: Array | None
    """Increasing. With None, u is spread over the domain."""
    block: dict[str, Any]
    endpoint: bool | None = None
    """Whether u alone includes the domain's right end; None to tell from the values."""
    inherited: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The settings of the run that the samples come from."""
    periodic: Samples | None = None
    """The same data in the box of that run."""
    notices: tuple[Notice, ...] = ()
    """Doubts about the reading of the samples."""
    offset: float = 0.0
    scale: float = 1.0
    _placed: dict[tuple[float, float, bool], Samples] = field(default_factory=dict, init=False)

    def defaults(self, block: str, periodic: bool = True) -> dict[str, Any]:
        if block != "domain" or self.x is None or block in self.inherited:
            return self.inherited.get(block, {})
        x, _, end = self._layout
        last = simplest(float(x[-1]), 1e-15 * float(np.abs(x).max()))[1]
        return {"start": float(x[0]), "end": end if periodic else last}

    def placed(self, start: float, end: float, periodic: bool = True) -> Samples:
        if (start, end, periodic) not in self._placed:
            samples = self._in_box(start, end) if periodic else self._on_line(start, end)
            x = np.arange(len(self.u)) if self.x is None else self._layout[0]
            self._placed[start, end, periodic] = replace(
                samples,
                block=self.block,
                notices=(*self.notices, *samples.notices),
                offset=self.offset,
                scale=self.scale,
                scatter=scatter(x, self.u),
            )
        return self._placed[start, end, periodic]

    def _on_line(self, start: float, end: float) -> Samples:
        if self.x is None:
            x = np.linspace(start, end, len(self.u), endpoint=self.endpoint is not False)
            return fit_to_line(x, self.u, 0.0, start, end)
        return fit_to_line(self._layout[0], self.u, self._layout[1], start, end)

    def _in_box(self, start: float, end: float) -> Samples:
        if self.periodic and abs(end - start - (self.periodic.period or 0)) <= 1e-12 * (
            end - start
        ):
            return self.periodic
        if self.x is not None:
            return fit_to_box(self._layout[0], self.u, self._layout[1], start, end)
        closed = repeats_end(self.u) if self.endpoint is None else self.endpoint
        if closed is None and _twins(self.u):
            closed = True
        doubtful = closed is None and len(self.u) % 2  # 401 values are likelier to include it
        x = np.linspace(start, end, len(self.u), endpoint=bool(closed))
        samples = fit_to_box(x, self.u, 0.0, start, end)
        note = Notice(
            "ambiguous-endpoint",
            "u alone does not show whether its last value is at the end of the domain, and it is "
            "taken to be one spacing short",
            "give x too, or set initial.endpoint",
        )
        return replace(samples, notices=(note, *samples.notices)) if doubtful else samples

    @cached_property
    def _layout(self) -> tuple[Array, float | None, float]:
        """The nodes without their rounding, its size if they are even, and where their box ends."""
        x, count = self.x, len(self.u)
        assert x is not None
        if (off := even_spacing(x)) is None:
            return x, None, float(x[-1])
        start, span = simplest(float(x[0]), off)[1], float(x[-1] - x[0])
        short_digits, short = simplest(span, 2 * off)
        long_digits, long = simplest(span * count / (count - 1), 2 * off)
        closed = repeats_end(self.u)
        if closed is None and short_digits != long_digits:
            closed = short_digits < long_digits  # 0 to 40 rather than 0 to 39.9
        elif closed is None:
            closed = _twins(self.u) or bool(count % 2 and self.u[0] == self.u[-1])
        # The simpler of the two lengths also says more about the spacing.
        step = short / (count - 1) if short_digits < long_digits else long / count
        end = simplest(start + (short if closed else long), 1e-15 * (abs(start) + long))[1]
        return start + step * np.arange(count), off, end


def _twins(u: Array) -> bool:
    """Whether the two ends are equal, and not merely because the data are flat there."""
    return bool(abs(u[-1] - u[0]) < 1e-6 * min(abs(u[1] - u[0]), abs(u[-1] - u[-2])))


def checked(
    u: Array,
    x: Array | None,
    source: str,
    place: Callable[[int], str],
    block: dict[str, Any],
    axis: str = "x",
) -> Data:
    """`place` names a sample, by its index, in messages."""
    if len(u) < FEWEST:
        raise InputError(f"{source} has {len(u)} sample(s); give at least {FEWEST}")
    for name, values in ((axis, x), ("u", u)):
        if values is not None and (bad := ~(np.abs(values) < limits.LARGEST_VALUE)).any():
            at = int(bad.argmax())
            raise InputError(
                f"{place(at)}: {name} is {values[at]:g}; give a finite number below "
                f"{limits.LARGEST_VALUE:g} in size"
            )
    notices = spike_notices(u, place)
    if x is None:
        return Data(u, None, block, notices=notices)
    steps = np.diff(x)
    direction = 1 if np.median(steps) >= 0 else -1
    if (bad := steps * direction <= 1e-13 * np.ptp(x) + 1e-200).any():
        at = int(bad.argmax()) + 1
        twin = np.flatnonzero(np.abs(x[:at] - x[at]) <= 1e-13 * np.ptp(x) + 1e-200)
        if twin.size:
            raise InputError(
                f"{place(at)}: {axis} = {x[at]:.10g} is repeated (first at {place(int(twin[0]))}); "
                f"keep one value of u for each {axis}"
            )
        raise InputError(
            f"{place(at)}: {axis} = {x[at]:.10g} is out of order after {x[at - 1]:.10g}; correct "
            f"it, or sort the samples by {axis}"
        )
    return Data(u[::direction].copy(), x[::direction].copy(), block, notices=notices)


def real_numbers(values: Any, what: str) -> tuple[Array, tuple[Notice, ...]]:
    """A copy in double precision, and a note of what it lost. A masked value becomes NaN."""
    try:
        array, lost = np.asanyarray(values), 0.0
        if array.size > limits.POINTS:
            raise InputError(f"{what} is over the limit of {limits.POINTS} samples; thin it out")
        if array.dtype.kind not in "fiubcO":
            raise InputError(f"{what} must hold real numbers, not {array.dtype.name}")
        if array.dtype.kind == "c":
            array, lost = array.real, float(np.nanmax(np.abs(array.imag), initial=0))
        with np.errstate(all="ignore"):
            real = np.array(np.ma.filled(array.astype(float), np.nan))
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be an array of real numbers") from None
    size, part = np.nanmax(np.abs(real), initial=0), f"an imaginary part of up to {lost:.2g}"
    if lost > _IMAGINARY * size:
        raise InputError(f"{what} must hold real numbers, but has {part}; save its real part")
    return real, (Notice("imaginary-part-dropped", f"{what} has {part}, which is dropped"),) * bool(
        lost > 1e-13 * size
    )


def from_arrays(u: Any, x: Any = None) -> Initial:
    """Initial data from Python, treated like those of a file."""
    values, notices = real_numbers(u, "u")
    nodes = None if x is None else real_numbers(x, "x")[0]
    if values.ndim != 1:
        raise InputError(f"u must have one dimension, not the shape {values.shape}")
    if nodes is not None and nodes.shape != values.shape:
        raise InputError(f"x must have the shape of u, {values.shape}, not {nodes.shape}")
    block = {"array": f"{len(values)} values from Python"}
    data = checked(values, nodes, "u", lambda index: f"index {index}", block)
    return replace(data, notices=notices + data.notices)
