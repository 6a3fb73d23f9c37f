"""Initial data that a config gives as an expression or as an exact solution.

The solutions are imported only when a config names one, so that other runs start sooner.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kdvrun.config.syntax.convert import build, to_float, to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data.initial import Initial
from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Transform, Wave
from kdvrun.equations.terms import TERMS
from kdvrun.expressions.parser import evaluate
from kdvrun.options import Array

if TYPE_CHECKING:
    from kdvrun.solutions.base import Solution
    from kdvrun.solutions.exact import ExactWave

KINDS_OF_DATA = ("expression", "file", "solution")


@dataclass(frozen=True)
class Formula(Initial):
    """Initial data that are an expression in x."""

    expression: str

    def sample(self, t: float, x: Array) -> Array:
        return evaluate(self.expression, {"x": x}) + np.zeros_like(x)

    def to_config(self) -> dict[str, Any]:
        return {"expression": self.expression}


@dataclass(frozen=True)
class InitialFromSolution(Initial):
    """Initial data taken from an exact solution, which may not solve all of the run's equation."""

    wave: "ExactWave"
    period: float | None = None

    def in_box(self, period: float | None) -> Wave:
        """The solution as u(t, x). In a periodic box it goes round and round."""
        return self.wave if period is None else self.wave.periodic(period)

    def placed(self, start: float, end: float, periodic: bool = True) -> Initial:
        length = end - start if periodic else None
        return replace(self, wave=self.wave.for_box(length), period=length)

    def sample(self, t: float, x: Array) -> Array:
        return self.in_box(self.period)(t, x)

    def to_config(self) -> dict[str, Any]:
        solution = self.wave.solution
        block = {"solution": solution.name, **solution.model_dump(mode="json")}
        if transform := self.wave.transform.model_dump(exclude_defaults=True):
            block["transform"] = transform
        return block


@dataclass(frozen=True)
class Exact(InitialFromSolution):
    """Initial data from a solution of the whole equation, which is therefore known at all times."""


def read_formula(node: Node) -> Formula:
    """`initial: {expression: ...}`."""
    entry = node.known("initial", ["expression"])["expression"]
    return Formula(to_formula(entry, "initial.expression", ("x",)))


def read_exact(node: Node, equation: Equation) -> InitialFromSolution:
    """`initial: {solution: ...}`. It is `Exact` if it solves all of the equation."""
    from kdvrun.solutions import SOLUTIONS, SPELLINGS
    from kdvrun.solutions.exact import exact_wave

    name = node.get("solution")
    assert name is not None
    family = (
        SPELLINGS.get(name.text("solution").lower())
        or SOLUTIONS[name.choice("solution", SOLUTIONS)]
    )
    other_keys = ["solution", "transform"]
    if family.name == "soliton":
        other_keys.append("height")
    entries = node.known("initial", [*family.model_fields, *other_keys])
    solved = _part_solved(name, family, equation)
    if "height" in other_keys and (height := entries.pop("height", None)):
        if "v" in entries:
            raise height.error("a soliton takes `v` or `height`, not both; keep one")
        entries["v"] = height.with_value(repr(_soliton_speed(height, solved)))
    solution = build(family, node.with_value(entries), "initial", other_keys)
    transform = build(
        Transform, entries.get("transform", node.with_value(None)), "initial.transform"
    )
    with name.blamed():
        wave = exact_wave(solution, transform, solved)
    return Exact(wave) if _solves_all(family, equation) else InitialFromSolution(wave)


def _solves_all(family: "type[Solution]", equation: Equation) -> bool:
    return set(equation.present) <= set(family.terms)


def _part_solved(name: Node, family: "type[Solution]", equation: Equation) -> Equation:
    """The equation less the terms that the family does not solve; itself, if it has none."""
    for term in family.terms:
        if "t" in equation.variables(term):
            raise name.error(
                f"{family.name} needs a constant equation.{term}; give the first state as an "
                "expression instead"
            )
    solved = equation
    if not _solves_all(family, equation):
        kept = {term: getattr(equation, term) for term in family.terms}
        absent: dict[str, Any] = {name: term.neutral for name, term in TERMS.items()}
        solved = Equation(**absent | kept)
    if lacking := family.unmet_need(solved):
        raise name.error(f"{family.name} needs {lacking}; change `equation`")
    return solved


def _soliton_speed(height: Node, equation: Equation) -> float:
    """The parameter v of the soliton whose height, 3 v b/a, is given."""
    ratio = equation.value("nonlinearity") / equation.value("dispersion")
    speed = to_float(height, "initial.height") * ratio / 3
    if not speed > 0:
        sign = "positive" if ratio > 0 else "negative"
        raise height.error(
            f"a soliton's height has the sign of dispersion/nonlinearity; make it {sign}"
        )
    return speed
