"""Whatever a public function is given, it works or raises an InputError that names the culprit."""

import inspect
import math
import re
from fractions import Fraction
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from support import CNOIDAL, on_grid

import kdvrun

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TINY = on_grid(CNOIDAL, 16, 0.1, output={"frames": 2})
RANDOM = {
    "parameters": {"A": {"uniform": [0.1, 0.2]}},
    "domain": {"end": 20, "points": 16},
    "time": {"end": 0.1, "step": 0.1},
    "initial": {"expression": "A*sin(pi*x/10)"},
    "output": {"frames": 2},
    "ensemble": {"size": 1},
}
SOLVE = {"initial": "sin(pi*x/10)", "domain": (0, 20), "time": 0.1, "points": 16, "step": 0.1}
NODES = np.arange(16) * 1.25


class Idle(kdvrun.Scheme):
    name = "idle"

    def step(self, problem, state, t, dt):
        pass


@cache
def _result():
    return kdvrun.solve(**SOLVE, frames=2)


def _exact_solution(name="soliton", equation=None, parameters=1):
    """`exact_solution`, with one of the solution's parameters in place of all of them."""
    return kdvrun.exact_solution(name, equation=equation, v=parameters)


def _plot(**arguments):
    return kdvrun.plot(**{"result": _result(), "kind": "profiles", "dpi": 30} | arguments)


def _method(name, **good):
    return lambda **arguments: getattr(_result(), name)(**good | arguments)


# Each public function, with good arguments that leave it little to compute.
FUNCTIONS = {
    "solve": partial(kdvrun.solve, **SOLVE),
    "run": partial(kdvrun.run, config=RANDOM, member=0),
    "modes": partial(kdvrun.modes, config="two_layers"),
    "ensemble": partial(kdvrun.ensemble, config=RANDOM),
    "converge": partial(kdvrun.converge, config=TINY | {"sweep": {"domain.points": [16, 20]}}),
    "symmetry": partial(kdvrun.symmetry, config=TINY),
    "solitons": partial(kdvrun.solitons, source=TINY),
    "table": partial(kdvrun.table, number=2, overrides={"schemes": ["standard"]}),
    "plot": _plot,
    "load_result": kdvrun.load_result,
    "exact_solution": _exact_solution,
    "difference_invariants": partial(
        kdvrun.difference_invariants, t=[0, 1], x=NODES, u=np.ones((2, 16))
    ),
    "register_scheme": kdvrun.register_scheme,
}
# The same for what they return.
RETURNED = {
    "wave": lambda t=0, x=NODES: kdvrun.exact_solution("soliton", v=1)(t, x),
    "frame": _method("frame"),
    "frame_at": _method("frame_at"),
    "evaluate": _method("evaluate", x=NODES),
}

WRONG = {
    "object": object,
    "function": lambda: lambda x, t: x,
    "array": lambda: np.ones((2, 3)),
    "dict": lambda: {"strange": object()},
    "Result": _result,
    "None": lambda: None,
    "bytes": lambda: b"strange",
    "number": lambda: 2.5,
    "text": lambda: "strange",
}
"""A function that makes each wrong value."""

# The key or the word by which a message may name an argument, where that is not its own name.
ALSO_CALLED = {
    ("solve", "initial"): "u",
    ("run", "member"): "members",
    ("table", "number"): "Table",
    ("solitons", "source"): "config",
    ("exact_solution", "name"): "solution",
    ("exact_solution", "parameters"): "v",
}


def _parameters():
    """The name of each function or method, with that of each of its parameters."""
    for name in FUNCTIONS:
        for parameter in inspect.signature(getattr(kdvrun, name)).parameters:
            yield name, parameter
    yield from [("wave", "t"), ("wave", "x")]
    for name in RETURNED.keys() - {"wave"}:
        for parameter in list(inspect.signature(getattr(kdvrun.Result, name)).parameters)[1:]:
            yield name, parameter


FLAGS = {"force", "progress", "full", "as_written"}
"""The parameters that take anything with a truth value."""


def _works_or_names(call, *names, may_work):
    try:
        call()
    except kdvrun.InputError as error:
        assert re.search(rf"\b({'|'.join(map(re.escape, names))})\b", str(error)), error
    else:
        assert may_work, "the value was silently accepted"


def test_every_public_function_is_tried():
    functions = {name for name in kdvrun.__all__ if inspect.isfunction(getattr(kdvrun, name))}
    assert functions == set(FUNCTIONS)


@pytest.mark.parametrize("wrong", WRONG)
@pytest.mark.parametrize("function, parameter", sorted(_parameters()))
def test_a_wrong_argument_works_or_is_named(function, parameter, wrong):
    value = WRONG[wrong]()
    if parameter == "cluster" and wrong == "text":
        value = " "  # any other text is an address, which would be called
    names = [parameter, ALSO_CALLED.get((function, parameter), parameter)]
    if wrong in ("dict", "text"):
        names.append("strange")  # where it is taken for a key or a name
    call = partial((FUNCTIONS | RETURNED)[function], **{parameter: value})
    _works_or_names(call, *names, may_work=parameter in FLAGS or wrong not in ("object", "dict"))


NESTED = {
    "time.step": lambda value: kdvrun.run(TINY, overrides={"time.step": value}),
    "schemes": lambda value: FUNCTIONS["table"](overrides={"schemes": [value, "strange"]}),
    "overrides": lambda value: kdvrun.solitons(TINY, overrides=["time.end=1", value]),
    "forcing": lambda value: kdvrun.solve(**SOLVE, equation={"forcing": value}),
    "dispersion": lambda value: _exact_solution(equation={"dispersion": value}),
    "domain": lambda value: kdvrun.solve(**SOLVE | {"domain": (0, value)}),
    "gauges": lambda value: kdvrun.solve(**SOLVE, gauges=[value]),
    "parameters": lambda value: kdvrun.solve(**SOLVE, parameters={"A": value}),
}


@pytest.mark.parametrize("wrong", WRONG)
@pytest.mark.parametrize("key", NESTED)
def test_a_wrong_value_within_an_argument_works_or_is_named(key, wrong):
    names = [key, "strange"] if wrong == "text" else [key]
    _works_or_names(partial(NESTED[key], WRONG[wrong]()), *names, may_work=wrong != "object")


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: NESTED["forcing"](np.sin), "forcing cannot be a Python function; write it as an"),
        (lambda: kdvrun.solitons(NODES), r"`source` takes a config.*, not an array of shape \(16,"),
        (lambda: kdvrun.converge(_result()), "`config` takes a path.*, not a value of type Result"),
        (lambda: kdvrun.run(TINY, overrides={1: 2}), "`overrides` takes a mapping.*, not 1$"),
        (lambda: kdvrun.run(TINY, out="a\0"), "`out` takes a path"),
        (lambda: kdvrun.table("4"), "`number` takes a table's number, from 1 to 5, not '4'"),
        (lambda: FUNCTIONS["solve"](initial=math.sin), "for each x of an array, but it raised"),
        (lambda: RETURNED["wave"](t=[0, 1]), "t and x must be .* broadcast"),
    ],
)
def test_the_message_says_what_the_argument_takes(call, message):
    with pytest.raises(kdvrun.InputError, match=message):
        call()


@pytest.mark.parametrize(
    "function, arguments",
    [
        ("solve", {"points": np.int32(16), "step": np.float32(0.125), "time": np.array([0, 1])}),
        ("solve", {"step": Fraction(1, 10), "time": "1/10", "domain": [0, "2*10"], "gauges": 3}),
        ("solve", {"initial": range(1, 17), "x": tuple(NODES), "domain": None, "scheme": Idle()}),
        ("solve", {"time": np.array(0.1), "times": range(1), "scheme": Idle}),
        ("run", {"out": Path("a"), "force": 1, "progress": 0, "member": np.int64(1)}),
        ("run", {"overrides": "time.end=0.2", "force": None}),
        ("converge", {"out": False, "overrides": ("time.end=0.1",)}),
        ("solitons", {"background": np.array([0.0]), "overrides": None}),
        ("table", {"number": np.int64(2), "as_written": 0, "overrides": "schemes=[standard]"}),
    ],
)
def test_other_spellings_of_a_good_argument_are_accepted(function, arguments):
    assert FUNCTIONS[function](**arguments)


def test_overrides_from_a_generator_reach_every_reading_of_the_config():
    """A member's config is read twice: for the run, and for the frames that its ensemble holds."""
    texts = ["domain.points=null", "time.step=null", "accuracy=1e-3"]
    [listed] = FUNCTIONS["run"](overrides=texts).records
    [generated] = FUNCTIONS["run"](overrides=iter(texts)).records
    assert generated.file == listed.file
