"""One problem, solved in memory, and the exact solutions as functions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kdvrun.api.warning import warn_caller
from kdvrun.arguments import (
    MAPPING,
    NUMBER_OR_EXPRESSION,
    SEQUENCE,
    TEXT,
    Kind,
    either,
    instance_of,
    optional,
    require,
)
from kdvrun.config.initial import Exact, read_exact
from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import from_python
from kdvrun.data.initial import Initial
from kdvrun.data.samples import from_arrays
from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError, RunError
from kdvrun.experiment.load import load_experiment
from kdvrun.options import Array, Options
from kdvrun.schemes import Scheme
from kdvrun.schemes.plugins import describe, register_scheme
from kdvrun.storage.result import Result


def _is_pair(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.shape == (2,)
    return isinstance(value, tuple | list) and len(value) == 2


def _is_array_like(value: Any) -> bool:
    """Whether NumPy sees an axis in it, as in a list or a pandas Series."""
    try:
        return np.ndim(value) > 0
    except ValueError:  # rows of unequal lengths
        return False


_PAIR = Kind("a pair (start, end)", _is_pair)
_ARRAY = Kind("an array of numbers", _is_array_like)
_BLOCK = instance_of("a mapping of names to numbers or expressions", Mapping, Options)
_TIME = either("the end, or a pair (start, end)", NUMBER_OR_EXPRESSION, _PAIR)
_NUMBERS = either("a list of numbers", SEQUENCE, NUMBER_OR_EXPRESSION)
_INITIAL = either(
    "an array, a function of x, an expression in text, or a config's `initial` block",
    _ARRAY,
    Kind("a function", callable),
    TEXT,
    MAPPING,
)
_SCHEME = instance_of(
    "a scheme's name, a mapping of its name and options, or a Scheme", str, Mapping, Scheme, type
)


@dataclass(frozen=True)
class _InitialFromFunction(Initial):
    """Initial data that a user's Python function gives."""

    function: Callable[[Array], Any]

    def sample(self, t: float, x: Array) -> Array:
        wanted = "the function must return one real number for each x of an array"
        try:
            values = np.asarray(self.function(np.array(x, float)))  # a copy, which it may change
        except (TypeError, ValueError) as error:  # as from math.sin, or from a function of t and x
            raise InputError(f"{wanted}, but it raised {describe(error)}") from error
        if values.dtype.kind not in "biuf" or values.shape not in ((), np.shape(x)):
            raise InputError(wanted)
        return values + np.zeros(np.shape(x))

    def to_config(self) -> dict[str, Any]:
        return {"function": getattr(self.function, "__name__", "function")}


def solve(
    initial: ArrayLike | Callable[[Array], ArrayLike] | str | Mapping[str, Any],
    *,
    time: float | tuple[float, float],
    domain: tuple[float, float | str] | None = None,
    x: ArrayLike | None = None,
    equation: Mapping[str, Any] | None = None,
    scheme: str | Mapping[str, Any] | Scheme | type[Scheme] | None = None,
    boundary: str = "periodic",
    points: int | None = None,
    step: float | None = None,
    accuracy: float | None = None,
    frames: int | None = None,
    times: ArrayLike | None = None,
    every: float | None = None,
    gauges: ArrayLike | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Result:
    """Solve one problem in memory. Raises `RunError` if the run fails.

    `initial` is an array, with its places `x` or spread over the `domain`; a function of an
    array of places; an expression; or a config's `initial` block. `time` is the end, or the
    start and the end. The rest is as in a config.
    """
    require(_INITIAL, initial=initial)
    require(_TIME, time=time)
    require(optional(_PAIR), domain=domain)
    require(optional(_ARRAY), x=x)
    require(optional(_BLOCK), equation=equation, parameters=parameters)
    require(optional(_SCHEME), scheme=scheme)
    require(TEXT, boundary=boundary)
    require(optional(NUMBER_OR_EXPRESSION), points=points, step=step, accuracy=accuracy)
    require(optional(NUMBER_OR_EXPRESSION), frames=frames, every=every)
    require(optional(_NUMBERS), times=times, gauges=gauges)

    initial_block, data = _read_initial(initial, x)
    config: dict[str, Any] = {
        "equation": equation,
        "domain": _interval(domain) | {"points": points, "boundary": boundary},
        "time": _interval(time) | {"step": step},
        "initial": initial_block,
        "schemes": _schemes_block(scheme),
        "output": {"frames": frames, "times": times, "every": every, "gauges": gauges},
        "parameters": parameters,
    }
    if accuracy is not None:
        config["accuracy"] = accuracy

    [case] = load_experiment(config, initial=data).cases
    warn_caller(*case.notices)
    result = case.model.solve_in_memory()
    if not result.ok:
        failure = RunError(f"{result.status}: {result.message}")
        failure.result = result
        raise failure
    warn_caller(*result.notices)
    return result


def _read_initial(initial: Any, x: Any) -> tuple[Mapping[str, Any] | None, Initial | None]:
    """A config's `initial` block, or else the data that no block can hold. The other is None."""
    is_array = not callable(initial) and not isinstance(initial, str | Mapping)
    if is_array:
        return None, from_arrays(initial, x)
    if x is not None:
        raise InputError("`x` gives the places of an array; give `domain` and `points` instead")
    if callable(initial):
        return None, _InitialFromFunction(initial)
    if isinstance(initial, str):
        return {"expression": initial}, None
    return initial, None


def _interval(ends: Any) -> dict[str, Any]:
    """The keys `start` and `end` of a block, from a pair, from the end alone, or from None."""
    if ends is None:
        return {}
    if _is_pair(ends):
        return {"start": ends[0], "end": ends[1]}
    return {"end": ends}


def _schemes_block(scheme: Any) -> list[Any] | None:
    """A config's `schemes` block. A user's class is registered, so that the block can name it."""
    if scheme is None:
        return None
    if isinstance(scheme, type):
        registered: type[Scheme] = register_scheme(scheme)
        return [registered.name]
    if isinstance(scheme, Scheme):
        register_scheme(type(scheme))
    return [scheme]


def exact_solution(
    name: str, /, *, equation: Mapping[str, Any] | None = None, **parameters: Any
) -> Callable[[Any, Any], Array]:
    """The function u(t, x) of an exact solution on the whole line.

    `parameters`, `transform` among them, and `equation` are as in a config.
    """
    require(TEXT, name=name)
    require(optional(_BLOCK), equation=equation)

    coefficients = build(Equation, from_python(equation, "equation"), "equation")
    initial = read_exact(from_python({"solution": name, **parameters}, name), coefficients)
    if not isinstance(initial, Exact):
        solved_terms = initial.wave.solution.terms
        extra = next(term for term in coefficients.present if term not in solved_terms)
        raise InputError(f"{name} does not solve an equation with {extra}; leave that term out")
    return initial.wave.for_box(initial.wave.period)
