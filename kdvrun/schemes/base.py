"""The interface between the time loop and a scheme."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Transform, Wave
from kdvrun.equations.timeline import Timeline
from kdvrun.interpolation import Profile
from kdvrun.notices import Notice
from kdvrun.options import Array, Options
from kdvrun.schemes.bursts import Breakdown, Burst, Frames, Sampler, State, Stepper
from kdvrun.schemes.partial_step import PartialStepper

_BLOW_UP = 10  # times the range of the data; a true solution stays within twice that range
_INFLOW = 100  # a further factor where the box is not periodic, since its ends let anything in
_LEVEL_SHARE = 1e-6  # of the level, so that round-off on flat data is no blow-up
_LEAST_BOUND = 1e-100  # for data that are all zero; its square must not underflow
_BOUNDARY_SAMPLES = 33  # times at which the exact solution at the ends joins the data


@dataclass(frozen=True)
class Problem:
    """What a scheme solves: an equation, a box, a grid, a span of time and initial data.

    The equation is u_t + u u_x + b u_xxx = 0, unless `equation` is given. u stands for the user's
    c + a u where the equation has Galilean boosts, as plain KdV does, and else for the user's u.
    """

    b: float
    """The coefficient of u_xxx in plain KdV. It says nothing if `equation` is given."""
    start: float
    """The left end of the box at the time `t0`."""
    length: float
    points: int
    t0: float
    t1: float
    step: float
    """The longest time step of the run."""
    initial: Profile
    """u at the time `t0`, as a function of x."""
    boundary: Wave | None = None
    """The exact solution u(t, x), for ghost nodes. None if the box is periodic or open."""
    equation: Equation | None = None
    """The equation, if it is not plain KdV. Only a scheme that declares `terms` is given one."""
    open: bool = False
    """Whether the box is a window on the whole line. Then `initial` also holds beyond it."""
    landings: tuple[float, ...] = ()
    """The times at which a term jumps and a step is made to end, in increasing order."""
    cache: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """What schemes have worked out from this problem. One made by `replace` starts with none."""

    @property
    def dynamics(self) -> Equation:
        """The equation that u solves, plain or not."""
        if self.equation is None:
            return Equation.model_construct(dispersion=self.b)
        return self.equation

    def timeline(self) -> Timeline:
        """The jumps and the short events of the equation's terms."""
        return self.dynamics.timeline((self.t0, self.t1), (self.start, self.start + self.length))

    @property
    def periodic(self) -> bool:
        """Whether the box is periodic: its ends are neither exact nor open."""
        return self.boundary is None and not self.open

    @property
    def spacing(self) -> float:
        """The spacing of the uniform mesh. A periodic one leaves the right end out."""
        cells = self.points if self.periodic else self.points - 1
        return self.length / cells

    def uniform_mesh(self) -> Array:
        """`points` evenly spaced nodes, from the left end on."""
        return self.start + self.spacing * np.arange(self.points)

    def spacings(self, x: Array) -> Array:
        """The widths of the cells of the mesh x, with the one that closes a periodic box."""
        if self.periodic:
            x = np.append(x, x[0] + self.length)
        return np.diff(x)

    def bounds(self) -> tuple[float, float]:
        """A level, and the RMS distance from it beyond which a run has blown up."""
        return self._bounds

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        x = self.uniform_mesh()
        u = self.initial(x)
        if self.boundary is not None:
            t = np.linspace(self.t0, self.t1, _BOUNDARY_SAMPLES)
            ends = self.boundary(t[:, None], x[[0, -1]])
            u = np.append(u, ends[np.isfinite(ends)])
        level = float(u.mean())
        distance = _BLOW_UP * float(np.ptp(u)) + _LEVEL_SHARE * abs(level) + _LEAST_BOUND
        if not self.periodic:
            distance *= _INFLOW
        return level, distance

    def transformed(self, element: Transform) -> "Problem":
        """The image of the problem under a symmetry of its equation that has no reflection."""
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
            boundary=None if self.boundary is None else element.apply(self.boundary),
        )


class Scheme(Options):
    """A numerical method that advances a `Problem`. Its fields are its options in a config.

    A scheme in plain NumPy sets `name` and `orders` and writes `step`. One with a loop of its own
    writes `stepper` instead. A scheme cannot change: all that it remembers goes in the state.
    """

    name: ClassVar[str]
    """What a config calls it."""
    orders: ClassVar[tuple[float, float]] = (2, 2)
    """Its orders of accuracy in space and in time. Spectral accuracy is `math.inf`."""
    boundaries: ClassVar[tuple[str, ...]] = ("periodic",)
    """The values of `domain.boundary` that it takes."""
    terms: ClassVar[tuple[str, ...]] = ()
    """The keys of `equation` that it takes in any form. With none, it takes plain KdV."""
    in_place: ClassVar[bool] = False
    """Whether its stepper heeds any `dt`, and changes only the contents of the state's arrays.

    The default `sampler` then reuses one copy of the state for all frames between steps.
    """
    whole_grains: ClassVar[bool] = False
    """Whether its bursts must end at multiples of `grain` steps, or where the step changes."""

    if not TYPE_CHECKING:  # a type checker that saw this would accept any attribute's name

        def __setattr__(self, name: str, value: Any) -> None:
            raise AttributeError(
                f'a scheme is shared between runs and cannot change; keep state["{name}"] instead'
            )

    def start(self, problem: Problem) -> State:
        """The state at the first time. By default it has the nodes "x" and the values "u"."""
        x = problem.uniform_mesh()
        return {"x": x, "u": problem.initial(x)}

    def step(self, problem: Problem, state: State, t: float, dt: float) -> None:
        """Update `state` from t to t + dt. Only the default `stepper` calls it."""
        raise NotImplementedError

    def stepper(self, problem: Problem, state: State) -> Stepper:
        """A function that updates `state` by a burst of steps, or raises `Breakdown`.

        By default it calls `step`, and checks each result for a blow-up or a tangled mesh.
        """
        level, distance = problem.bounds()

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
                # Both tests are negated, so that a NaN fails them.
                if not np.mean((u - level) ** 2) <= distance**2:
                    raise Breakdown("diverged", done, x[np.argmax(np.abs(u - level))])
                widths = problem.spacings(x)
                if not widths.min() > 0:
                    raise Breakdown("tangled", done, x[np.argmin(widths)])

        return advance

    def sampler(self, problem: Problem, state: State) -> Sampler:
        """A stepper that also yields frames. The time loop runs a scheme through this.

        By default it calls `stepper`, and a frame between two steps comes from a shorter step on a
        copy of the state.
        """
        advance = self.stepper(problem, state)
        between_steps = PartialStepper(
            state, partial(self.stepper, problem), partial(self.observe, problem), self.in_place
        )

        def sample(burst: Burst, places: Array) -> Iterator[Frames]:
            reached = burst.first
            for place in places.tolist():
                step, share = divmod(place, 1)
                _take_steps(advance, burst, reached, int(step))
                reached = int(step)
                x, u = between_steps.solution(burst.t0 + reached * burst.dt, burst.dt, share)
                weights, slope = self.quadrature(problem, x, u)
                yield Frames(*(np.array([row], float) for row in (x, u, weights, slope)))
            _take_steps(advance, burst, reached, burst.first + burst.count)

        return sample

    def observe(self, problem: Problem, state: State) -> tuple[Array, Array]:
        """The nodes, increasing and not wrapped, and the values on them."""
        return state["x"], state["u"]

    def quadrature(self, problem: Problem, x: Array, u: Array) -> tuple[Array, Array]:
        """Weights for integrals over the box, and u_x at the nodes, for the default `sampler`.

        By default they are those of the trapezoidal rule and of centred differences.
        """
        h = problem.spacings(x)
        if not problem.periodic:
            return (np.append(h, 0) + np.append(0, h)) / 2, np.gradient(u, x, edge_order=2)
        width = h + np.concatenate((h[-1:], h[:-1]))
        padded = np.concatenate((u[-1:], u, u[:1]))
        return width / 2, (padded[2:] - padded[:-2]) / width

    def declared_orders(self) -> tuple[float, float]:
        """The orders in space and in time with these options. By default they are `orders`.

        `converge` shows them, and the search for an accuracy and the checks of a run rely on them.
        """
        return self.orders

    def grain(self, problem: Problem) -> int:
        """The number of steps between the points at which a run may be saved or stopped.

        Only at multiples of it need the state hold all that the scheme remembers. They are counted
        from the last change of the step.
        """
        return 1

    def drift(self) -> str:
        """How the box's ends move: "fixed", with the "mean" velocity, or with the "fluid"."""
        return "fixed"

    def with_step(self, ratio: float) -> Self:
        """The scheme that has the same error in space when the step is multiplied by `ratio`."""
        return self

    def for_step_error(self, error: float) -> Self:
        """The scheme to use where kdvrun chooses the step. It may be of another order.

        An iteration may leave about `error` in each step; 0 stands for round-off.
        """
        return self

    def with_margin(self, ratio: float) -> Self:
        """The scheme that leaves `ratio` times as much room beyond open ends."""
        return self

    def pinned(self) -> Self:
        """The same scheme with its method fixed, so that `for_step_error` keeps its order."""
        return self

    def fewest_points(self) -> int:
        """The size of the smallest grid that it takes. A config with fewer points is refused."""
        return 5

    def cost(self, points: int) -> float:
        """An estimate of the seconds that one step takes on so many points.

        It orders the cases, and decides how many workers start and how many members of an ensemble
        go in a batch. It also stands for the clock where work is limited: in the search for an
        accuracy, in the cross-check of a suspect run, and in the length of the symmetry runs. So
        it can change which grid is chosen, and which warnings and verdicts are given.
        """
        return 3e-5 + 2e-8 * points  # NumPy's overhead, and then its arithmetic

    def cautions(self) -> Sequence[str | Notice]:
        """Warnings that hold for every run with these options.

        If there are any, the message of a run that breaks down may point to them.
        """
        return []


def _take_steps(advance: Stepper, burst: Burst, first: int, end: int) -> None:
    """Take the steps `first` to `end` of a burst. A breakdown counts from the burst's start."""
    if end <= first:
        return
    try:
        advance(Burst(burst.t0, burst.dt, first, end - first))
    except Breakdown as failure:
        failure.steps += first - burst.first
        raise


def overrides_method(scheme: Scheme, name: str) -> bool:
    """Whether a scheme's class replaces the method of `Scheme` that has this name."""
    return getattr(type(scheme), name) is not getattr(Scheme, name)
