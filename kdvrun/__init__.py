"""An experiment runner for the Korteweg-de Vries equation.

The names in `__all__` are the public interface. They load on first use, so that the command
line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kdvrun.errors import InputError, RunError
from kdvrun.version import __version__

if TYPE_CHECKING:
    from kdvrun.analysis.symmetry.difference_invariants import difference_invariants
    from kdvrun.api.census import solitons
    from kdvrun.api.converging import converge
    from kdvrun.api.ensembles import ensemble
    from kdvrun.api.modes import modes
    from kdvrun.api.plotting import plot
    from kdvrun.api.reproduce import table
    from kdvrun.api.running import run
    from kdvrun.api.solving import exact_solution, solve
    from kdvrun.api.symmetry import symmetry
    from kdvrun.experiment.records import Outcome, Record
    from kdvrun.schemes.base import Problem, Scheme
    from kdvrun.schemes.plugins import register_scheme
    from kdvrun.storage.result import Result
    from kdvrun.storage.resultfile import load_result

_MODULE_OF = {
    "run": "api.running",
    "converge": "api.converging",
    "solitons": "api.census",
    "ensemble": "api.ensembles",
    "modes": "api.modes",
    "plot": "api.plotting",
    "symmetry": "api.symmetry",
    "table": "api.reproduce",
    "solve": "api.solving",
    "difference_invariants": "analysis.symmetry.difference_invariants",
    "exact_solution": "api.solving",
    "load_result": "storage.resultfile",
    "register_scheme": "schemes.plugins",
    "Outcome": "experiment.records",
    "Record": "experiment.records",
    "Result": "storage.result",
    "Problem": "schemes.base",
    "Scheme": "schemes.base",
}
"""The module that defines each name which loads on first use."""

__all__ = [
    "InputError",
    "Outcome",
    "Problem",
    "Record",
    "Result",
    "RunError",
    "Scheme",
    "__version__",
    "converge",
    "difference_invariants",
    "ensemble",
    "exact_solution",
    "load_result",
    "modes",
    "plot",
    "register_scheme",
    "run",
    "solitons",
    "solve",
    "symmetry",
    "table",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'kdvrun' has no attribute {name!r}")
    return getattr(import_module(f"kdvrun.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
