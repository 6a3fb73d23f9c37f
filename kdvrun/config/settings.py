"""The settings of one case: what the solver marches, on which grid, and what it keeps."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from kdvrun.config.boost import Boost
from kdvrun.config.initial import Exact
from kdvrun.config.reference import Reference, scheme_config
from kdvrun.data import limits
from kdvrun.data.initial import Initial
from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Wave
from kdvrun.equations.timeline import Timeline
from kdvrun.interpolation import wrap
from kdvrun.options import Array, Options
from kdvrun.schemes import Scheme

DEFAULT_FRAMES = 101
BEST_ACCURACY = 0.0
"""The `accuracy` of a converged reference, which asks for as much as round-off allows."""

_SHORTEST, _LONGEST = 1e-50, 1e50
"""The lengths of an interval whose fifth powers, as in u_xxxxx, double precision can hold."""
_LEAST_SHARE_OF_START = 1e-10
"""A shorter interval would have under six digits left to tell its points apart."""
_DIVIDES = 1e-9
"""A step that divides a span to this relative error divides it exactly, but for rounding."""
_COUNTLESS = 1e18
"""Stands in for a count that overflows, which the limit on frames then refuses."""
_HIGHEST_ORDER = 8
"""Splines of a degree to match a higher order than this would gain nothing."""
BYTES_PER_NODE = 16
"""A stored frame has x and u at each node, both as doubles."""


class Interval(Options):
    """A range of x or of t."""

    start: float = 0.0
    end: float

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if not self.end > self.start:
            raise ValueError(f"end ({self.end:g}) must be greater than start ({self.start:g})")
        lost_in_rounding = self.length < _LEAST_SHARE_OF_START * abs(self.start)
        if lost_in_rounding or not _SHORTEST < self.length < _LONGEST:
            raise ValueError(
                f"a length of {self.length:g} from {self.start:g} is beyond double precision; "
                "choose other units or another origin"
            )
        return self

    @property
    def length(self) -> float:
        return self.end - self.start


def checked_points(points: int | None) -> int | None:
    """A validator that refuses more points than the limit."""
    if points is not None and points > limits.POINTS:
        raise ValueError(f"is over the limit of {limits.POINTS}; use fewer")
    return points


class Domain(Interval):
    """The `domain` block: the box, its number of points and its kind of ends."""

    points: int | None = Field(default=None, gt=0)
    boundary: Literal["periodic", "exact", "open"] = "periodic"

    _limit = field_validator("points")(checked_points)

    @property
    def period(self) -> float | None:
        """The length of a periodic box, and None for any other."""
        return self.length if self.boundary == "periodic" else None


class Time(Interval):
    """The `time` block: the span of the march, and its longest step."""

    step: float | None = Field(default=None, gt=0)


class Output(Options):
    """The `output` block: which frames and gauges a run keeps."""

    frames: int | None = Field(default=None, ge=2)
    times: tuple[float, ...] | None = None
    every: float | None = Field(default=None, gt=0)
    points: int | None = Field(default=None, ge=2)
    gauges: tuple[float, ...] | None = None

    _limit = field_validator("points")(checked_points)

    @model_validator(mode="after")
    def _check_frames(self) -> Self:
        given = [key for key in ("frames", "times", "every") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"give `{given[0]}` or `{given[1]}`, not both")
        if self.frames is not None and self.frames > limits.FRAMES:
            raise ValueError(f"frames is over the limit of {limits.FRAMES}; use fewer")
        return self

    def count(self, time: Time) -> int:
        """The number of frames. With `times` it is an upper bound, since they may hold the ends."""
        if self.every is not None:
            gaps = min(time.length / self.every, _COUNTLESS)
            return math.ceil(gaps * (1 - _DIVIDES)) + 1
        if self.times is not None:
            return len(self.times) + 2
        if self.frames is not None:
            return self.frames
        if time.step is None:
            return DEFAULT_FRAMES
        steps = time.length / time.step * (1 - _DIVIDES)
        return math.ceil(min(steps, DEFAULT_FRAMES - 1)) + 1  # at most one frame for each step

    def fixed(self, time: Time) -> "Output":
        """This output with its default number of frames written out, so that no step changes it."""
        if self.every is not None or self.times is not None:
            return self
        return self.model_copy(update={"frames": self.count(time)})

    def stored_bytes(self, time: Time, points: int | None) -> int:
        """The size of the frames on disk, or 0 while their points are still to be chosen."""
        nodes = self.points or points or 0
        return BYTES_PER_NODE * nodes * self.count(time)


class Units(Options):
    """The `units` block: labels for pictures and files. They convert nothing."""

    x: str | None = Field(default=None, max_length=40)
    t: str | None = Field(default=None, max_length=40)
    u: str | None = Field(default=None, max_length=40)


# These are not validated, because building a validator would slow every start.
NO_UNITS = Units.model_construct()
ENDS_ONLY = Output.model_construct(frames=2)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the solver marches. Where points or step is missing, it is chosen to meet `accuracy`."""

    equation: Equation
    domain: Domain
    time: Time
    initial: Initial
    scheme: Scheme
    label: str
    reference: Reference = "none"
    boost: float = 0.0
    accuracy: float | None = None
    output: Output = field(default_factory=Output)
    units: Units = NO_UNITS
    cross_check: bool = True
    """Whether a run that looks wrong is compared with a more accurate one before it warns.

    It is off for runs that only serve to measure others, whose warnings nobody is shown.
    """

    values_only: bool = False
    """Whether only the wave itself is wanted, as of an ensemble's member, and not its integrals."""
    landings: tuple[float, ...] = ()
    """Times at which a term jumps, on which a given step is made to land. A search sets them."""
    added_steps: int = 0
    """How many steps to add between each two landings, beyond those that `time.step` asks for."""

    @property
    def method(self) -> Scheme:
        """The scheme as it runs, which may be of another order where kdvrun chooses the step."""
        return self.scheme if self.time.step else self.scheme.for_step_error(0.0)

    @property
    def has_grid(self) -> bool:
        """Whether both the points and the step are known."""
        return self.domain.points is not None and self.time.step is not None

    def resolved(self, points: int | None, step: float | None) -> Self:
        """The same case on another grid, with no `accuracy`."""
        domain = self.domain.model_copy(update={"points": points})
        time = self.time.model_copy(update={"step": step})
        return replace(self, domain=domain, time=time, accuracy=None)

    def timeline(self) -> Timeline:
        """The jumps and the short events of the equation's terms."""
        time, domain = self.time, self.domain
        return self.equation.timeline((time.start, time.end), (domain.start, domain.end))

    def describe_time(self, t: float) -> str:
        """How far a run has come, in the user's terms."""
        return f"t = {t:.4g}"

    @property
    def spline_degree(self) -> int:
        """The odd degree of a spline that reads between the nodes with no loss of accuracy."""
        order = min(self.scheme.declared_orders()[0], _HIGHEST_ORDER)
        even_order = 2 * math.ceil(order / 2)
        return even_order + 3  # a spline's order is its degree plus 1, so it is 4 orders better

    @property
    def frame(self) -> Boost:
        """The moving frame in which this case is solved."""
        return Boost.of(self.equation, self.boost, self.time.start)

    def exact_at_rest(self) -> Wave | None:
        """The exact solution in the resting frame, if there is one."""
        if not isinstance(self.initial, Exact):
            return None
        return self.initial.in_box(self.domain.period)

    def initial_at_rest(self, x: Array) -> Array:
        """The first state in the resting frame, at any x. Beyond an open end it stays level."""
        domain = self.domain
        if exact := self.exact_at_rest():
            return exact(self.time.start, x)
        if domain.boundary == "open":
            inside = np.clip(x, domain.start, domain.end)
        else:
            inside = wrap(np.asarray(x, float), domain.start, domain.length)
        return self.initial.sample(self.time.start, inside)

    def identity(self) -> dict[str, Any]:
        """All that shapes the result's numbers. A reference changes only how they are measured."""
        return self.to_config() | {"initial": self.initial.identity(), "reference": None}

    def to_config(self) -> dict[str, Any]:
        """A config that runs this case again."""
        reference = (
            self.reference if isinstance(self.reference, str) else self.reference.to_config()
        )
        config = {
            "equation": self.equation.to_config(),
            "domain": self.domain.model_dump(exclude_none=True),
            "time": self.time.model_dump(exclude_none=True),
            "initial": self.initial.to_config(),
            "schemes": [scheme_config(self.method) | {"label": self.label}],
            "reference": reference,
            "boost": self.boost,
        }
        if self.accuracy is not None:
            config["accuracy"] = self.accuracy
        config["output"] = self.output.fixed(self.time).model_dump(mode="json", exclude_none=True)
        if units := {axis: unit for axis, unit in vars(self.units).items() if unit}:
            config["units"] = units
        return config
