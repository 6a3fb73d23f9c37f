"""The kinds of initial data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kdvrun.config.syntax.convert import build, to_float, to_formula
from kdvrun.config.syntax.node import Node
from kdvrun.data.initial import Initial
from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Transform
from kdvrun.expressions.parser import evaluate
from kdvrun.options import Array
from kdvrun.solutions import SOLUTIONS, Solution
from kdvrun.solutions.exact import ExactWave

KINDS_OF_DATA = ("expression", "file", "solution")


@dataclass(frozen=True)
class Formula(Initial):
    expression: str

    def sample(self, t: float, x: Array) -> Array:
        return evaluate(self.expression, {"x": x}) + np.zeros_like(x)

    def to_config(self) -> dict[str, Any]:
        return {"expression": self.expression}


@dataclass(frozen=True)
class Exact(Initial):
    wave: ExactWave

    def sample(self, t: float, x: Array) -> Array:
        return self.wave(t, x)

    def to_config(self) -> dict[str, Any]:
        solution = self.wave.solution
        transform = self.wave.transform.model_dump(exclude_defaults=True)
        block = {"solution": solution.name, **solution.model_dump(mode="json")}
        return block | ({"transform": transform} if transform else {})


def read_formula(node: Node) -> Formula:
    entry = node.known("initial", ["expression"])["expression"]
    return Formula(to_formula(entry, "initial.expression", ("x",)))


def read_exact(node: Node, equation: Equation) -> Exact:
    name = node.get("solution")
    assert name is not None
    family: type[Solution] = SOLUTIONS[name.choice("solution", SOLUTIONS)]
    others = ["solution", "transform", *(["height"] if family.name == "soliton" else [])]
    entries = node.known("initial", [*family.model_fields, *others])
    if height := entries.pop("height", None):
        if "v" in entries:
            raise height.error("a soliton takes `v` or `height`, not both; keep one")
        ratio = equation.nonlinearity / equation.dispersion
        speed = to_float(height, "initial.height") * ratio / 3  # the height is 3 v b/a
        if not speed > 0:
            raise height.error(
                "a soliton's height has the sign of dispersion/nonlinearity; make it "
                + ("positive" if ratio > 0 else "negative")
            )
        entries["v"] = height.holding(repr(speed))
    solution = build(family, node.holding(entries), "initial", others)
    transform = build(Transform, entries.get("transform", node.holding(None)), "initial.transform")
    return Exact(ExactWave(solution, transform, equation))
