"""Exact solutions. A new family is one class and one line of the registry.

Numbers in brackets are equations of Bihlo, Coiteux-Roy and Winternitz, "The Korteweg–de Vries
equation and its symmetry-preserving discretization". docs/solutions.md lists the families.
"""

from kdvrun.solutions.airy import Airy
from kdvrun.solutions.base import Solution
from kdvrun.solutions.cnoidal import Cnoidal, CnoidalStationary
from kdvrun.solutions.elementary import Constant, Ramp
from kdvrun.solutions.extended import (
    Breather,
    BurgersFront,
    GardnerKink,
    GardnerSoliton,
    KawaharaSoliton,
)
from kdvrun.solutions.n_soliton import NSoliton
from kdvrun.solutions.painleve import Painleve1, Painleve2
from kdvrun.solutions.rational import Rational
from kdvrun.solutions.singular import (
    Algebraic,
    ComplexRoots,
    SingularSoliton,
    Snoidal,
    Trigonometric,
)
from kdvrun.solutions.soliton import Soliton, SolitonStationary
from kdvrun.solutions.travelling import TravellingWave

SOLUTIONS: dict[str, type[Solution]] = {
    family.name: family
    for family in (
        Constant,
        Ramp,
        CnoidalStationary,
        Cnoidal,
        SolitonStationary,
        Soliton,
        NSoliton,
        Snoidal,
        SingularSoliton,
        Trigonometric,
        Algebraic,
        ComplexRoots,
        Rational,
        Airy,
        Painleve1,
        Painleve2,
        GardnerSoliton,
        GardnerKink,
        Breather,
        BurgersFront,
        KawaharaSoliton,
        TravellingWave,
    )
}
SPELLINGS = {"traveling_wave": TravellingWave}
"""Other names by which a config may ask for a family."""
