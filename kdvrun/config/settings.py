"""The settings of one case, and of a whole experiment."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from kdvrun.config.initial import Exact
from kdvrun.data import limits
from kdvrun.data.initial import Initial
from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Transform, Wave, galilean_boost
from kdvrun.errors import InputError
from kdvrun.interpolation import wrap
from kdvrun.options import Array, Options
from kdvrun.schemes import Scheme

if TYPE_CHECKING:
    from kdvrun.config.channel.settings import Flume

DEFAULT_FRAMES = 101
AS_FAR_AS_IT_GOES = 0.0
"""The `accuracy` of a converged reference."""


class Interval(Options):
    start: float = 0.0
    end: float

    @model_validator(mode="after")
    def _forward(self) -> Self:
        if not self.end > self.start:
            raise ValueError(f"end ({self.end:g}) must be greater than start ({self.start:g})")
        if not 1e-50 < self.length < 1e50 or self.length < 1e-10 * abs(self.start):
            raise ValueError(
                f"a length of {self.length:g} from {self.start:g} is beyond double precision; "
                "choose other units or another origin"
            )
        return self

    @property
    def length(self) -> float:
        return self.end - self.start


def checked_points(points: int | None) -> int | None:
    if points is not None and points > limits.POINTS:
        raise ValueError(f"is over the limit of {limits.POINTS}; use fewer")
    return points


class Domain(Interval):
    points: int | None = Field(default=None, gt=0)
    boundary: Literal["periodic", "exact", "open"] = "periodic"

    _limit = field_validator("points")(checked_points)

    @property
    def period(self) -> float | None:
        return self.length if self.boundary == "periodic" else None


class Time(Interval):
    step: float | None = Field(default=None, gt=0)


class March(Time):
    """A span whose steps land on `corners`, with `spare` ones between each two."""

    corners: tuple[float, ...] = ()
    spare: int = 0


class Output(Options):
    frames: int | None = Field(default=None, ge=2)
    times: tuple[float, ...] | None = None
    every: float | None = Field(default=None, gt=0)
    points: int | None = Field(default=None, ge=2)
    gauges: tuple[float, ...] | None = None

    _limit = field_validator("points")(checked_points)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [key for key in ("frames", "times", "every") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"give `{given[0]}` or `{given[1]}`, not both")
        if (self.frames or 0) > limits.FRAMES:
            raise ValueError(f"frames is over the limit of {limits.FRAMES}; use fewer")
        return self

    def count(self, time: Time) -> int:
        """Of the frames; with `times`, at most."""
        if self.every is not None:
            return math.ceil(min(time.length / self.every, 1e18) * (1 - 1e-9)) + 1
        if self.times is not None:
            return len(self.times) + 2
        steps = time.length / time.step * (1 - 1e-9) if time.step else math.inf
        return self.frames or math.ceil(min(steps, DEFAULT_FRAMES - 1)) + 1

    def fixed(self, time: Time) -> "Output":
        """The same frames, whatever the step then is."""
        named = self.every is not None or self.times is not None
        return self if named else self.model_copy(update={"frames": self.count(time)})

    def stored_bytes(self, time: Time, points: int | None) -> int:
        """The size of the frames on disk; 0 while their points are still to be chosen."""
        return 16 * (self.points or points or 0) * self.count(time)


class Units(Options):
    """Labels for pictures and files. They convert nothing."""

    x: str | None = Field(default=None, max_length=40)
    t: str | None = Field(default=None, max_length=40)
    u: str | None = Field(default=None, max_length=40)


NO_UNITS = Units.model_construct()
ENDS_ONLY = Output.model_construct(frames=2)  # not validated, which would slow every start


@dataclass(frozen=True)
class ReferenceRun:
    """A finer run to measure errors against."""

    scheme: Scheme
    points: int
    step: float


@dataclass(frozen=True)
class Settings:
    """One case. Where points or step is missing, it is chosen to meet `accuracy`."""

    equation: Equation
    domain: Domain
    time: Time
    initial: Initial
    scheme: Scheme
    label: str
    reference: ReferenceRun | Literal["exact", "converged", "none"] = "none"
    boost: float = 0.0
    accuracy: float | None = None
    output: Output = field(default_factory=Output)
    units: Units = NO_UNITS
    flume: "Flume | None" = None
    """Of a channel, whose settings are `ChannelSettings`."""

    def resolved(self, points: int | None, step: float | None) -> "Settings":
        """The same case on another grid."""
        domain = self.domain.model_copy(update={"points": points})
        time = self.time.model_copy(update={"step": step})
        return replace(self, domain=domain, time=time, accuracy=None)

    @property
    def spline_degree(self) -> int:
        """For reading between this scheme's nodes without losing its accuracy."""
        return 2 * math.ceil(min(self.scheme.declared_orders()[0], 8) / 2) + 3

    @property
    def frame(self) -> Transform:
        """The boost from the resting frame to the one in which this case is solved."""
        return galilean_boost(self.boost, self.time.start)

    def boosted(self, wave: Wave) -> Wave:
        """A wave of the resting frame, in the user's units, as this case sees it."""
        lift, frame = self.boost / self.equation.speed_map[1], self.frame
        return lambda t, x: wave(*frame.pull_point(t, x)) + lift

    def exact_at_rest(self) -> Wave | None:
        """The exact solution, if there is one; in a periodic box it goes round and round."""
        if not isinstance(self.initial, Exact):
            return None
        period = self.domain.period
        return self.initial.wave if period is None else self.initial.wave.periodic(period)

    def initial_at_rest(self, x: Array) -> Array:
        if exact := self.exact_at_rest():
            return exact(self.time.start, x)
        inside = wrap(np.asarray(x, float), self.domain.start, self.domain.length)
        if self.domain.boundary == "open":
            inside = np.clip(x, self.domain.start, self.domain.end)
        return self.initial.sample(self.time.start, inside)

    def identity(self) -> dict[str, Any]:
        """What shapes the result's numbers. The reference changes only how they are measured."""
        return self.to_config() | {"initial": self.initial.identity(), "reference": None}

    def to_config(self) -> dict[str, Any]:
        """A config that runs this case again."""
        reference: Any = self.reference
        units = {key: name for key, name in vars(self.units).items() if name}
        if isinstance(reference, ReferenceRun):
            reference = vars(reference) | {"scheme": scheme_config(reference.scheme)}
        return {
            "equation": self.equation.to_config(),
            "domain": self.domain.model_dump(exclude_none=True),
            "time": self.time.model_dump(exclude_none=True),
            "initial": self.initial.to_config(),
            "schemes": [scheme_config(self.scheme) | {"label": self.label}],
            "reference": reference,
            "boost": self.boost,
            **({} if self.accuracy is None else {"accuracy": self.accuracy}),
            "output": self.output.fixed(self.time).model_dump(mode="json", exclude_none=True),
            **({"units": units} if units else {}),
        }


def scheme_config(scheme: Scheme) -> dict[str, Any]:
    return {"name": scheme.name, **scheme.model_dump(mode="json")}


def default_label(scheme: Scheme) -> str:
    """The scheme's name, and the options that differ from their defaults."""
    words = [scheme.name]
    for key, value in scheme.model_dump(mode="json", exclude_defaults=True).items():
        shown = f"{value:g}" if isinstance(value, float) else str(value).replace(" ", "")
        words.append(key if value is True else f"{key}={shown.lower()}")
    return " ".join(words)


@dataclass(frozen=True)
class Case:
    """Settings, and their place in an experiment."""

    settings: Settings
    sweep: dict[str, Any] = field(default_factory=dict)
    position: int = 0
    """Of its scheme in the config's list."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Experiment:
    name: str
    cases: tuple[Case, ...]

    def without_channel(self, command: str) -> Self:
        """Itself, for a command that cannot take a channel."""
        if any(case.settings.flume for case in self.cases):
            raise no_channel(command)
        return self


def no_channel(command: str) -> InputError:
    return InputError(
        f"`{command}` needs an `equation` with initial data, and this is a channel; `kdvrun run` "
        "solves it to the `accuracy` that you give, and `kdvrun plot` shows it"
    )
