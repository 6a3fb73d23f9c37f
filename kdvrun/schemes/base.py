"""The interface between the time loop and a scheme."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Transform, Wave
from kdvrun.interpolation import Profile
from kdvrun.options import Array, Options

State: TypeAlias = dict[str, Any]
"""All that a scheme remembers between steps: arrays and numbers. Checkpoints hold exactly this."""

_BLOW_UP = 10  # times the range of the data; a true solution stays within twice that range


@dataclass(frozen=True)
class Problem:
    """u_t + u u_x + b u_xxx = 0 on a box, where u stands for the user's c + a u."""

    b: float
    start: float
    length: float
    points: int
    t0: float
    t1: float
    step: float
    """The longest time step of the run."""
    initial: Profile
    boundary: Wave | None = None
    """The exact solution, for ghost nodes. None on a periodic box."""
    equation: Equation | None = None
    """In place of plain KdV, for a scheme that declares `terms`. Then `b` says nothing."""
    open: bool = False
    """The box is a window on the whole line, and `initial` also holds beyond it."""

    @property
    def dynamics(self) -> Equation:
        """The equation that u solves, plain or not."""
        return self.equation or Equation.model_construct(dispersion=self.b)

    @property
    def periodic(self) -> bool:
        return self.boundary is None and not self.open

    @property
    def spacing(self) -> float:
        """The spacing of the uniform mesh. A periodic one leaves the right end out."""
        return self.length / (self.points if self.periodic else self.points - 1)

    def uniform_mesh(self) -> Array:
        return self.start + self.spacing * np.arange(self.points)

    def spacings(self, x: Array) -> Array:
        """The widths of the cells of the mesh x, with the one that closes a periodic box."""
        return np.diff(np.append(x, x[0] + self.length) if self.periodic else x)

    def bounds(self) -> tuple[float, float]:
        """A level, and the RMS distance from it beyond which a run has blown up."""
        return self._bounds

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        x = self.uniform_mesh()
        u = self.initial(x)
        if self.boundary is not None:
            ends = self.boundary(np.linspace(self.t0, self.t1, 33)[:, None], x[[0, -1]])
            u = np.append(u, ends[np.isfinite(ends)])
        level = float(u.mean())
        reach = _BLOW_UP * float(np.ptp(u)) + 1e-6 * abs(level) + 1e-100
        return level, reach if self.periodic else 100 * reach  # open ends let anything in

    def transformed(self, element: Transform) -> "Problem":
        """The same problem seen through a group element without a reflection."""
        t0, start = element.push_point(self.t0, self.start)
        initial = element.apply(lambda t, x: self.initial(x))
        return replace(
            self,
            start=start,
            length=self.length * element.stretch,
            t0=t0,
            t1=element.push_point(self.t1, 0.0)[0],
            step=self.step * element.stretch**3,
            initial=lambda x: initial(t0, x),
            boundary=self.boundary and element.apply(self.boundary),
        )


class Burst(NamedTuple):
    """Steps `first` to `first + count` of a run of equal steps `dt` that began at `t0`."""

    t0: float
    dt: float
    first: int
    count: int  # type: ignore[assignment]


class Breakdown(Exception):
    """A scheme cannot go on. It took `steps` good steps of the burst and failed near `place`."""

    def __init__(self, status: str, steps: int, place: float) -> None:
        super().__init__(status, steps, place)
        self.status, self.steps, self.place = status, steps, place


class Frames(NamedTuple):
    """Arrays by frame and node. The last four are a `Field`."""

    x: Array
    u: Array
    weights: Array
    slope: Array
    filtered: Any = None

    def rows(self, index: Array) -> "Frames":
        """Some of these frames, by increasing index."""
        if len(index) == len(self.u) and index[-1] - index[0] + 1 == len(index):
            return self
        filtered = self.filtered
        return Frames._make([*(part[index] for part in self[:4]), lambda by: filtered(by)[index]])


Stepper: TypeAlias = Callable[[Burst], None]
Sampler: TypeAlias = Callable[[Burst, Array], Iterator[Frames]]
"""Takes a burst, and yields frames at increasing places in it, counted in steps like `first`."""


class Scheme(Options):
    """A way to advance the equation. Its fields are its options in a config.

    A scheme in plain NumPy sets `name` and `orders` and writes `step`.
    """

    name: ClassVar[str]
    orders: ClassVar[tuple[float, float]] = (2, 2)
    """In space and in time. Spectral accuracy is `math.inf`."""
    boundaries: ClassVar[tuple[str, ...]] = ("periodic",)
    terms: ClassVar[tuple[str, ...]] = ()
    """The keys of `equation` that it takes in any form. With none, it takes plain KdV."""
    in_place: ClassVar[bool] = False
    """Its stepper takes any step, and changes nothing but the contents of the state's arrays."""
    whole_grains: ClassVar[bool] = False
    """Its bursts end only where a `grain` does, or where the step changes."""

    if not TYPE_CHECKING:  # which would stop checking the names of attributes

        def __setattr__(self, name: str, value: Any) -> None:
            raise AttributeError(
                f'a scheme is shared between runs and cannot change; keep state["{name}"] instead'
            )

    def start(self, problem: Problem) -> State:
        """The state at the first time: the nodes "x" and the values "u"."""
        x = problem.uniform_mesh()
        return {"x": x, "u": problem.initial(x)}

    def step(self, problem: Problem, state: State, t: float, dt: float) -> None:
        """Update `state` from t to t + dt."""
        raise NotImplementedError

    def stepper(self, problem: Problem, state: State) -> Stepper:
        """A function that updates `state` by a burst of steps, or raises `Breakdown`."""
        level, reach = problem.bounds()

        def advance(burst: Burst) -> None:
            for done in range(burst.count):
                t = burst.t0 + (burst.first + done) * burst.dt
                returned: Any = self.step(problem, state, t, burst.dt)  # type: ignore[func-returns-value]
                if returned is not None and returned is not state:
                    raise ValueError('step must return nothing; set state["u"] in it instead')
                x, u = self.observe(problem, state)
                if np.shape(x) != (problem.points,) or np.shape(u) != (problem.points,):
                    raise ValueError(f'state["x"] and state["u"] need {problem.points} values')
                if np.iscomplexobj(u):
                    raise ValueError('state["u"] is complex; keep its real part')
                if not np.mean((u - level) ** 2) <= reach**2:
                    raise Breakdown("diverged", done, x[np.argmax(np.abs(u - level))])
                if not (h := problem.spacings(x)).min() > 0:
                    raise Breakdown("tangled", done, x[np.argmin(h)])

        return advance

    def sampler(self, problem: Problem, state: State) -> Sampler:
        """`stepper`, with frames. One between two steps comes from a copy of the state."""
        from kdvrun.schemes.ahead import Ahead

        advance, ahead = self.stepper(problem, state), Ahead(self, problem, state)

        def sample(burst: Burst, places: Array) -> Iterator[Frames]:
            t0, dt, reached, count = burst
            for place in [*places.tolist(), None]:
                step, share = divmod(burst.first + count if place is None else place, 1)
                try:
                    if step > reached:
                        advance(Burst(t0, dt, reached, int(step) - reached))
                except Breakdown as failure:
                    failure.steps += reached - burst.first
                    raise
                reached = int(step)
                if place is not None:
                    x, u = ahead(t0 + reached * dt, dt, share)
                    arrays = x, u, *self.quadrature(problem, x, u)
                    yield Frames(*(np.array([array], float) for array in arrays))

        return sample

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        """The nodes, increasing and not wrapped, and the values on them."""
        return state["x"], state["u"]

    def quadrature(self, problem: Problem, x: Array, u: Array) -> tuple[Array, Array]:
        """Weights for integrals over the box, and u_x at the nodes."""
        h = problem.spacings(x)
        if not problem.periodic:
            return (np.append(h, 0) + np.append(0, h)) / 2, np.gradient(u, x, edge_order=2)
        width = h + np.concatenate((h[-1:], h[:-1]))
        padded = np.concatenate((u[-1:], u, u[:1]))
        return width / 2, (padded[2:] - padded[:-2]) / width

    def declared_orders(self) -> tuple[float, float]:
        """`orders`, for a scheme whose options change them."""
        return self.orders

    def grain(self, problem: Problem) -> int:
        """The state holds all of the scheme's memory only at multiples of this many steps."""
        return 1

    def drift(self) -> str:
        """How the box's ends move: "fixed", with the "mean" velocity, or with the "fluid"."""
        return "fixed"

    def with_step(self, ratio: float) -> Self:
        """The scheme that has the same error in space when the step is multiplied by `ratio`."""
        return self

    def for_step_error(self, error: float) -> Self:
        """The scheme to use where kdvrun chooses the step, and each may err by about so much."""
        return self

    def with_margin(self, ratio: float) -> Self:
        """The scheme that leaves so many times the room beyond open ends."""
        return self

    def pinned(self) -> Self:
        """The same scheme, whose method `for_step_error` leaves as it is."""
        return self

    def fewest_points(self) -> int:
        return 5

    def cost(self, points: int) -> float:
        """Seconds per step, roughly. It only decides which cases start first, and where."""
        return 3e-5 + 2e-8 * points

    def cautions(self) -> list[str]:
        """Warnings that hold for every run with these options."""
        return []
