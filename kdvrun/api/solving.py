"""One problem, solved in memory, and the exact solutions as functions."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kdvrun.config.initial import Exact, read_exact
from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import from_python
from kdvrun.data.initial import Initial
from kdvrun.data.samples import from_arrays
from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError, RunError
from kdvrun.experiment.load import load_experiment
from kdvrun.options import Array
from kdvrun.schemes import Scheme
from kdvrun.schemes.plugins import register_scheme
from kdvrun.storage.result import Result

_SEQUENCES = (tuple, list, np.ndarray)


@dataclass(frozen=True)
class _Function(Initial):
    function: Callable[[Array], Any]

    def sample(self, t: float, x: Array) -> Array:
        values = np.asarray(self.function(np.array(x, float)))
        if values.dtype.kind not in "biuf" or values.shape not in ((), np.shape(x)):
            raise InputError("the function must return one real number for each x of an array")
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
    data: Initial | None = None
    block: Any = {"expression": initial} if isinstance(initial, str) else initial
    if callable(initial):
        data, block = _Function(initial), None
    elif not isinstance(block, Mapping):
        data, block = from_arrays(initial, x), None
    if x is not None and (block is not None or callable(initial)):
        raise InputError("`x` gives the places of an array; give `domain` and `points` instead")
    if isinstance(scheme, type):
        scheme = register_scheme(scheme).name
    elif isinstance(scheme, Scheme):
        register_scheme(type(scheme))
    span = _ends("time", time) if isinstance(time, _SEQUENCES) else {"end": time}
    box = {} if domain is None else _ends("domain", domain)
    config = {
        "equation": equation,
        "domain": box | {"points": points, "boundary": boundary},
        "time": span | {"step": step},
        "initial": block,
        "schemes": None if scheme is None else [scheme],
        "output": {"frames": frames, "times": times, "every": every, "gauges": gauges},
        "parameters": parameters,
        **({} if accuracy is None else {"accuracy": accuracy}),
    }
    [case] = load_experiment(config, initial=data).cases
    for text in case.warnings:
        warnings.warn(text, stacklevel=2)
    result = case.model.solve_in_memory()
    if not result.ok:
        failure = RunError(f"{result.status}: {result.message}")
        failure.result = result
        raise failure
    for text in result.warnings:
        warnings.warn(text, stacklevel=2)
    return result


def _ends(name: str, pair: Any) -> dict[str, Any]:
    if not isinstance(pair, _SEQUENCES) or len(pair) != 2:
        raise InputError(f"{name} must be a pair (start, end)")
    return {"start": pair[0], "end": pair[1]}


def exact_solution(
    name: str, /, *, equation: Mapping[str, Any] | None = None, **parameters: Any
) -> Callable[[Any, Any], Array]:
    """The function u(t, x) of an exact solution on the whole line.

    `parameters`, `transform` among them, and `equation` are as in a config.
    """
    coefficients = build(Equation, from_python(equation, "equation"), "equation")
    initial = read_exact(from_python({"solution": name, **parameters}, name), coefficients)
    if not isinstance(initial, Exact):
        extra = next(key for key in coefficients.present if key not in initial.wave.solution.terms)
        raise InputError(f"{name} does not solve an equation with {extra}; leave that term out")
    return initial.wave
