"""What errors are measured against: a finer run, or the user's own formula or data."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from kdvrun.expressions.parser import evaluate
from kdvrun.interpolation import wrap
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.schemes import Scheme


@dataclass(frozen=True)
class ReferenceRun:
    """A finer run to measure errors against."""

    scheme: Scheme
    points: int
    step: float

    def to_config(self) -> dict[str, Any]:
        return vars(self) | {"scheme": scheme_config(self.scheme)}


@dataclass(frozen=True)
class ReferenceFormula:
    """The user's formula in x and t. In a periodic box it is read between the box's own ends."""

    expression: str
    start: float
    period: float | None

    def __call__(self, t: Any, x: Array) -> Array:
        inside = x if self.period is None else wrap(np.asarray(x, float), self.start, self.period)
        return evaluate(self.expression, {"x": inside, "t": t}) + np.zeros(np.shape(x))

    def to_config(self) -> dict[str, Any]:
        return {"expression": self.expression}


@dataclass(frozen=True, eq=False)
class ReferenceData:
    """The user's samples of the wave at the final time."""

    x: Array
    u: Array
    block: dict[str, Any]
    notices: tuple[Notice, ...]

    def to_config(self) -> dict[str, Any]:
        return dict(self.block)


OwnReference: TypeAlias = ReferenceFormula | ReferenceData
Reference: TypeAlias = ReferenceRun | OwnReference | Literal["exact", "converged", "none"]


def scheme_config(scheme: Scheme) -> dict[str, Any]:
    """A scheme as an item of `schemes`, with every option written out."""
    return {"name": scheme.name, **scheme.model_dump(mode="json")}
