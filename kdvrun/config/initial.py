"""The kinds of initial data."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kdvrun.config.syntax.convert import build, to_float, to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data.initial import Initial
from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Transform
from kdvrun.equations.terms import TERMS
from kdvrun.errors import InputError
from kdvrun.expressions.parser import evaluate
from kdvrun.options import Array
from kdvrun.solutions import SOLUTIONS, Solution
from kdvrun.solutions.exact import ExactWave, exact_wave

KINDS_OF_DATA = ("expression", "file", "solution")


@dataclass(frozen=True)
class Formula(Initial):
    expression: str

    def sample(self, t: float, x: Array) -> Array:
        return evaluate(self.expression, {"x": x}) + np.zeros_like(x)

    def to_config(self) -> dict[str, Any]:
        return {"expression": self.expression}


@dataclass(frozen=True)
class Borrowed(Initial):
    """The first state of an exact solution, for an equation with terms that it does not solve."""

    wave: ExactWave
    period: float | None = None

    def placed(self, start: float, end: float, periodic: bool = True) -> Initial:
        return replace(self, period=end - start if periodic else None)

    def sample(self, t: float, x: Array) -> Array:
        return (self.wave if self.period is None else self.wave.periodic(self.period))(t, x)

    def to_config(self) -> dict[str, Any]:
        solution = self.wave.solution
        transform = self.wave.transform.model_dump(exclude_defaults=True)
        block = {"solution": solution.name, **solution.model_dump(mode="json")}
        return block | ({"transform": transform} if transform else {})


@dataclass(frozen=True)
class Exact(Borrowed):
    """A solution of the equation itself, and so known at all times."""


def read_formula(node: Node) -> Formula:
    entry = node.known("initial", ["expression"])["expression"]
    return Formula(to_formula(entry, "initial.expression", ("x",)))


def read_exact(node: Node, equation: Equation) -> Borrowed:
    name = node.get("solution")
    assert name is not None
    family: type[Solution] = SOLUTIONS[name.choice("solution", SOLUTIONS)]
    others = ["solution", "transform", *(["height"] if family.name == "soliton" else [])]
    entries = node.known("initial", [*family.model_fields, *others])
    own = {
        key: getattr(equation, key) * (key in family.terms)
        for key in TERMS
        if not isinstance(getattr(equation, key), str)
    }
    if varying := [key for key in family.terms if key not in own]:
        raise name.error(
            f"{family.name} needs a constant equation.{varying[0]}; give the first state as an "
            "expression instead"
        )
    solved = equation if set(equation.present) <= set(family.terms) else Equation(**own)
    if fault := family.refusal(solved):
        raise name.error(f"{family.name} needs {fault}; change `equation`")
    if height := entries.pop("height", None):
        if "v" in entries:
            raise height.error("a soliton takes `v` or `height`, not both; keep one")
        ratio = own["nonlinearity"] / own["dispersion"]
        speed = to_float(height, "initial.height") * ratio / 3  # the height is 3 v b/a
        if not speed > 0:
            raise height.error(
                "a soliton's height has the sign of dispersion/nonlinearity; make it "
                + ("positive" if ratio > 0 else "negative")
            )
        entries["v"] = height.holding(repr(speed))
    solution = build(family, node.holding(entries), "initial", others)
    transform = build(Transform, entries.get("transform", node.holding(None)), "initial.transform")
    try:
        wave = exact_wave(solution, transform, solved)
    except InputError as error:
        raise name.error(str(error)) from None
    return Exact(wave) if solved is equation else Borrowed(wave)
