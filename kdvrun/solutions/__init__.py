"""Exact solutions. A new family is one class and one line of the registry."""

from kdvrun.solutions.base import Solution
from kdvrun.solutions.cnoidal import Cnoidal
from kdvrun.solutions.elementary import Constant, Ramp
from kdvrun.solutions.n_soliton import NSoliton
from kdvrun.solutions.soliton import Soliton

SOLUTIONS: dict[str, type[Solution]] = {
    family.name: family
    for family in (
        Constant,
        Ramp,
        Cnoidal,
        Soliton,
        NSoliton,
    )
}
