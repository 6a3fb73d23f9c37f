"""Initial data given as numbers: checking them, and the domain that they suggest."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kdvrun.data import limits
from kdvrun.data.initial import Initial
from kdvrun.data.noise import rms_noise
from kdvrun.data.periodic_box import fit_to_box
from kdvrun.data.resampling import Samples, fit_to_line
from kdvrun.data.rounding import FLOAT_ERROR, ROUND_OFF, even_node_error, simplest
from kdvrun.data.seam import repeats_end
from kdvrun.data.spikes import find_spike
from kdvrun.errors import InputError
from kdvrun.notices import Notice
from kdvrun.options import Array

_IMAGINARY = 1e-4  # of the real part: less is taken for the error of a Fourier solver
_SAME_LENGTH = 1e-12  # the relative difference that round-off leaves between equal boxes
_EQUAL_ENDS = 1e-6  # of the change to the next sample: ends this close are equal by design
_SMALLEST_SPACING = 1e-200  # nodes any closer count as one, since dividing by it could overflow


class _Grid(NamedTuple):
    """The nodes of data as they were meant, before they were rounded for a file."""

    x: Array
    node_error: float | None
    """How far rounding may have moved even nodes; None if they are uneven."""
    box_end: float
    """The end of the periodic box that the nodes suggest."""


@dataclass(frozen=True, eq=False)
class Data(Initial):
    """Checked samples, which `placed` turns into a function once the domain is known."""

    u: Array
    x: Array | None
    """The nodes, increasing. With None, u is spread evenly over the domain."""
    block: dict[str, Any]
    """The config's `initial` block."""
    endpoint: bool | None = None
    """Whether u alone includes the domain's right end; None to tell from the values."""
    inherited: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For a frame of an earlier run: the settings that it passes on, by block of the config."""
    periodic: Samples | None = None
    """For a frame of an earlier periodic run: the same data in the box of that run."""
    notices: tuple[Notice, ...] = ()
    """Warnings from reading the samples, which hold on any domain."""
    offset: float = 0.0
    scale: float = 1.0
    _placed: dict[tuple[float, float, bool], Samples] = field(default_factory=dict, init=False)
    """The results of `placed`, so that the cases of a sweep share them."""

    def defaults(self, block: str, periodic: bool = True) -> dict[str, Any]:
        if block != "domain" or self.x is None or block in self.inherited:
            return self.inherited.get(block, {})
        x = self._grid.x
        if periodic:
            end = self._grid.box_end
        else:
            _, end = simplest(float(x[-1]), FLOAT_ERROR * float(np.abs(x).max()))
        return {"start": float(x[0]), "end": end}

    def placed(self, start: float, end: float, periodic: bool = True) -> Samples:
        domain = (start, end, periodic)
        if domain not in self._placed:
            samples = self._in_box(start, end) if periodic else self._on_line(start, end)
            x = np.arange(len(self.u)) if self.x is None else self._grid.x
            self._placed[domain] = replace(
                samples.with_notices(*self.notices),
                block=self.block,
                offset=self.offset,
                scale=self.scale,
                scatter=rms_noise(x, self.u),
            )
        return self._placed[domain]

    def nodes_on(
        self, start: float, end: float, periodic: bool
    ) -> tuple[Array, tuple[Notice, ...]]:
        """The place of each sample, with any warning. Those of u alone are spread over a domain."""
        if self.x is not None:
            return self._grid.x, ()
        includes_end, notices = self._includes_end(periodic)
        return np.linspace(start, end, len(self.u), endpoint=includes_end), notices

    def _includes_end(self, periodic: bool) -> tuple[bool, tuple[Notice, ...]]:
        """Whether the last of u alone lies at the domain's end, with a warning if it is unclear."""
        if self.endpoint is not None or not periodic:
            return self.endpoint is not False, ()
        repeats = repeats_end(self.u)
        if repeats is not None:
            return bool(repeats), ()
        if _ends_are_equal(self.u):
            return True, ()
        if len(self.u) % 2 == 0:  # whereas 401 values may well include the end
            return False, ()
        notice = Notice(
            "ambiguous-endpoint",
            "u alone does not show whether its last value is at the end of the domain, and it is "
            "taken to be one spacing short",
            "give x too, or set `endpoint`",
        )
        return False, (notice,)

    @cached_property
    def _grid(self) -> _Grid:
        assert self.x is not None
        return _intended_grid(self.x, self.u)

    def _on_line(self, start: float, end: float) -> Samples:
        """The samples fitted to a domain with open ends."""
        if self.x is not None:
            return fit_to_line(self._grid.x, self.u, self._grid.node_error, start, end)
        x, _ = self.nodes_on(start, end, periodic=False)
        return fit_to_line(x, self.u, 0.0, start, end)

    def _in_box(self, start: float, end: float) -> Samples:
        """The samples fitted to a periodic box."""
        if self.periodic is not None and self.periodic.period is not None:
            length = end - start
            if abs(length - self.periodic.period) <= _SAME_LENGTH * length:
                return self.periodic
        if self.x is not None:
            return fit_to_box(self._grid.x, self.u, self._grid.node_error, start, end)
        x, notices = self.nodes_on(start, end, periodic=True)
        return fit_to_box(x, self.u, 0.0, start, end).with_notices(*notices)


def _intended_grid(x: Array, u: Array) -> _Grid:
    """Undo the rounding of even nodes, and find the box that they suggest.

    It ends at the last node if that sample repeats the first, and otherwise one spacing later.
    """
    node_error = even_node_error(x)
    if node_error is None:
        return _Grid(x, None, float(x[-1]))
    count = len(x)
    span = float(x[-1] - x[0])
    _, start = simplest(float(x[0]), node_error)
    short_digits, short_length = simplest(span, 2 * node_error)
    long_digits, long_length = simplest(span * count / (count - 1), 2 * node_error)

    includes_end = repeats_end(u)
    if includes_end is None:
        if short_digits != long_digits:
            includes_end = short_digits < long_digits  # 0 to 40 rather than 0 to 39.9
        else:
            includes_end = _ends_are_equal(u) or (count % 2 == 1 and u[0] == u[-1])
    length = short_length if includes_end else long_length
    _, end = simplest(start + length, FLOAT_ERROR * (abs(start) + long_length))

    # The simpler of the two lengths also says more about the spacing.
    step = short_length / (count - 1) if short_digits < long_digits else long_length / count
    return _Grid(start + step * np.arange(count), node_error, end)


def _ends_are_equal(u: Array) -> bool:
    """Whether the two ends are equal, and not merely because the data are flat there."""
    return bool(abs(u[-1] - u[0]) < _EQUAL_ENDS * min(abs(u[1] - u[0]), abs(u[-1] - u[-2])))


def check_samples(
    u: Array,
    x: Array | None,
    source: str,
    place: Callable[[int], str],
    block: dict[str, Any],
    axis: str = "x",
) -> Data:
    """Check that samples are enough, finite and in order, and return them with x increasing.

    Messages call the whole `source`, a sample `place(index)`, and x `axis`.
    """
    check_count(len(u), source)
    if x is not None:
        _check_finite(x, axis, place)
    _check_finite(u, "u", place)
    spike = find_spike(u, place)
    advice = "if it stands for a missing value, put an estimate in its place"
    notices = (spike.notice(advice),) if spike else ()
    if x is None:
        return Data(u, None, block, notices=notices)
    direction = 1 if np.median(np.diff(x)) >= 0 else -1
    _check_order(x, direction, axis, place)
    return Data(u[::direction].copy(), x[::direction].copy(), block, notices=notices)


def check_count(count: int, source: str) -> None:
    """Refuse data that have too few samples."""
    if count < limits.MIN_SAMPLES:
        raise InputError(f"{source} has {count} sample(s); give at least {limits.MIN_SAMPLES}")


def _check_finite(values: Array, name: str, place: Callable[[int], str]) -> None:
    """Refuse NaN, and values that are infinite or huge."""
    moderate = np.abs(values) < limits.LARGEST_VALUE
    if not moderate.all():
        at = int(moderate.argmin())
        raise InputError(
            f"{place(at)}: {name} is {values[at]:g}; give a finite number below "
            f"{limits.LARGEST_VALUE:g} in size"
        )


def _check_order(x: Array, direction: int, axis: str, place: Callable[[int], str]) -> None:
    """Refuse nodes that repeat, or that go against the `direction`, which is 1 or -1."""
    tolerance = ROUND_OFF * np.ptp(x) + _SMALLEST_SPACING
    bad_steps = np.diff(x) * direction <= tolerance
    if not bad_steps.any():
        return
    at = int(bad_steps.argmax()) + 1
    equal = np.flatnonzero(np.abs(x[:at] - x[at]) <= tolerance)
    if equal.size:
        raise InputError(
            f"{place(at)}: {axis} = {x[at]:.10g} is repeated (first at {place(int(equal[0]))}); "
            f"keep one value of u for each {axis}, or name another column as `{axis}`"
        )
    raise InputError(
        f"{place(at)}: {axis} = {x[at]:.10g} is out of order after {x[at - 1]:.10g}; correct "
        f"it, or sort the samples by {axis}"
    )


def real_numbers(values: Any, what: str) -> tuple[Array, tuple[Notice, ...]]:
    """A real copy of an array in double precision, with a warning if it drops an imaginary part.

    A masked value becomes NaN. Messages call the array `what`.
    """
    imaginary = 0.0
    try:
        array = np.asanyarray(values)
        if array.size > limits.POINTS:
            raise InputError(f"{what} is over the limit of {limits.POINTS} samples; thin it out")
        if array.dtype.kind not in "fiubcO":
            raise InputError(f"{what} must hold real numbers, not {array.dtype.name}")
        if array.dtype.kind == "c":
            imaginary = float(np.nanmax(np.abs(array.imag), initial=0))
            array = array.real
        with np.errstate(all="ignore"):
            real = np.array(np.ma.filled(array.astype(float), np.nan))
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be an array of real numbers") from None
    size = np.nanmax(np.abs(real), initial=0)
    part = f"an imaginary part of up to {imaginary:.2g}"
    if imaginary > _IMAGINARY * size:
        raise InputError(f"{what} must hold real numbers, but has {part}; save its real part")
    if imaginary > ROUND_OFF * size:
        return real, (Notice("imaginary-part-dropped", f"{what} has {part}, which is dropped"),)
    return real, ()


def from_arrays(u: Any, x: Any = None) -> Initial:
    """Initial data from Python, treated like those of a file."""
    values, notices = real_numbers(u, "u")
    nodes = None
    if x is not None:
        nodes, x_notices = real_numbers(x, "x")
        notices += x_notices
    if values.ndim != 1:
        raise InputError(f"u must have one dimension, not the shape {values.shape}")
    if nodes is not None and nodes.shape != values.shape:
        raise InputError(f"x must have the shape of u, {values.shape}, not {nodes.shape}")
    block = {"array": f"{len(values)} values from Python"}
    data = check_samples(values, nodes, "u", lambda index: f"index {index}", block)
    return replace(data, notices=notices + data.notices)
