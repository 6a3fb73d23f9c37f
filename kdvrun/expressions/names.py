"""The message for a name that an expression cannot use."""

from collections.abc import Sequence

from kdvrun.errors import unknown
from kdvrun.expressions.functions import CONSTANTS, FUNCTIONS
from kdvrun.expressions.tokens import NO_UNITS

_LENGTHS = "m mm cm dm km um μm nm ft in inch inches feet meter meters metre metres"
_TIMES = "s ms us μs ns sec secs second seconds min mins minute minutes h hr hrs hour hours"
UNITS = frozenset(f"{_LENGTHS} {_TIMES} day days hz khz deg degrees rad kg pa knots".split())
"""Words that, after a number, are most likely its unit."""
_RANDOM = ("rand", "randn", "randint", "random", "randomreal", "uniform", "normal", "noise")


def unknown_name(name: str, known: Sequence[str], called: bool, after_number: bool) -> str:
    """Why a name is refused, with a guess at what was meant.

    `known` holds the variables and the parameters. `called` says that a bracket follows the name,
    and `after_number` that a number precedes it.
    """
    bare = name.lower().rpartition(".")[2]
    if bare in _RANDOM:
        return (
            f"{name!r} is not available: a random number is a parameter, as in "
            "`parameters: {r: {uniform: [0, 1]}}`, so that a seed repeats it"
        )
    if bare == "sinc":
        return (
            f"{name!r} may mean where(x == 0, 1, sin(x)/x) or "
            "where(x == 0, 1, sin(pi*x)/(pi*x)); write one"
        )
    for other in known:
        if other.lower() == name.lower():
            hint = f"Did you mean {other!r}? Letter case tells parameters apart."
            return f"unknown name {name!r}. {hint}"
    if called:
        return unknown("function", name, FUNCTIONS, strict=True)
    if after_number and bare in UNITS:
        return f"{name!r} is no parameter, and {NO_UNITS}"
    values = [*known, *CONSTANTS]
    for left in values:
        right = name.removeprefix(left)
        if name.startswith(left) and right in values:
            return f"unknown name {name!r}; for a product write {left}*{right}"
    advice = "" if "." in name else " Name other numbers under `parameters`."
    return unknown("name", name, values) + advice
