"""The initial-value problem: an equation in x, marched in time from its initial data."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from kdvrun.config import reader
from kdvrun.config.boost import Boost
from kdvrun.config.context import Context
from kdvrun.config.initial import Exact, read_exact
from kdvrun.config.reference import ReferenceFormula
from kdvrun.config.screening import screen
from kdvrun.config.syntax.node import Node, from_python
from kdvrun.equations.equation import Equation
from kdvrun.equations.group import Wave
from kdvrun.equations.terms import INVARIANTS, TERMS
from kdvrun.errors import InputError
from kdvrun.interpolation import Profile, wrap
from kdvrun.models.base import Model, Presentation, Statement
from kdvrun.models.stored import StoredCase
from kdvrun.notices import Notice
from kdvrun.options import Array
from kdvrun.solver.case import Solved
from kdvrun.solver.control import Control
from kdvrun.solver.initial_value import solve_initial_value
from kdvrun.storage.result import Result

_LONG_WAVE = 0.1  # radians across the box: a wave this long moves at the speed of the longest
_NO_CHANNEL = "it is not a channel; see `kdvrun run shelf` for one"


@dataclass(frozen=True)
class InitialValueModel(Model):
    """An equation with initial data. Its marched states are its frames, as they are."""

    keys = reader.KEYS
    marks = ()  # it is the default
    presentation = Presentation(
        case_heading="Scheme",
        surface="u",
        tables="errors",
        overview="profiles",
        pictures=(
            "overview",
            "convergence",
            "sweep",
            "profiles",
            "spacetime",
            "gauges",
            "mesh",
            "drift",
            "animation",
        ),
        refusals=dict.fromkeys(["bed", "section", "spectra", "statistics"], _NO_CHANNEL),
    )

    @classmethod
    def read(cls, root: Node, context: Context) -> list[Self]:
        return [cls(settings) for settings in reader.read_cases(root, context)]

    def screen(self) -> list[Notice]:
        return screen(self.settings)

    @classmethod
    def check_command(cls, command: str) -> None:
        """Every command takes an initial-value problem."""

    def stored_bytes(self) -> int:
        settings = self.settings
        return settings.output.stored_bytes(settings.time, settings.domain.points)

    def solve(self, folder: Path | None, control: Control) -> Solved:
        return solve_initial_value(self.settings, folder, control)

    def measure(self, result: Result) -> dict[str, Any]:
        figures = {"momentum_range": result.facts.momentum_range}
        if isinstance(self.settings.initial, Exact):
            figures["speed"] = self.settings.initial.wave.speed
        for name in INVARIANTS:
            history = getattr(result, name)
            figures[f"{name}_change"] = float(history[-1] - history[0])
        return figures

    @classmethod
    def reopen(cls, config: dict[str, Any], result: Result) -> StoredCase:
        return _StoredInitialValue(config, result)

    @classmethod
    def method(cls, config: dict[str, Any]) -> str:
        return config["schemes"][0]["name"]

    @classmethod
    def has_gauges(cls, config: dict[str, Any]) -> bool:
        return bool(config["output"].get("gauges"))

    @classmethod
    def conserved(cls, config: dict[str, Any]) -> frozenset[str]:
        if config["domain"]["boundary"] != "periodic":  # anything may cross the ends
            return frozenset()
        return frozenset(Equation(**config["equation"]).invariants_kept)

    @classmethod
    def statement(cls, configs: Sequence[dict[str, Any]]) -> Statement:
        """The equation with every term that any of the cases has."""
        texts, coefficients = {"": "u_t"}, dict[str, str | None]()
        for name, term in TERMS.items():
            values = {config["equation"].get(name, term.neutral) for config in configs}
            if values != {term.neutral}:
                texts[term.rewrites or name] = term.text
                coefficients[term.letter] = _as_text(values.pop()) if len(values) == 1 else None
        if not coefficients:
            return Statement()
        return Statement(left_side=" ".join(texts.values()), coefficients=coefficients)


def _as_text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"


@dataclass(frozen=True)
class _StoredInitialValue(StoredCase):
    @cached_property
    def equation(self) -> Equation:
        return Equation(**self.config["equation"])

    @property
    def box(self) -> tuple[float, float]:
        return self.config["domain"]["start"], self.config["domain"]["end"]

    @property
    def span(self) -> tuple[float, float]:
        return self.config["time"]["start"], self.config["time"]["end"]

    @cached_property
    def boost(self) -> Boost:
        return Boost.of(self.equation, self.config["boost"], self.span[0])

    @cached_property
    def exact(self) -> Wave | None:
        reference, period = self.config["reference"], self.result.facts.period
        if "expression" in self._own_reference:
            return self.boost.wave(ReferenceFormula(reference["expression"], self.box[0], period))
        if reference != "exact":
            return None
        solution = read_exact(from_python(self.config["initial"]), self.equation)
        return self.boost.wave(solution.in_box(period))

    @cached_property
    def reference_data(self) -> Profile | None:
        from kdvrun.config.initial_file import read_file

        if "file" not in self._own_reference:
            return None
        try:
            data = read_file(from_python(self._own_reference), Path(), {}, "reference", -1)
            samples = data.placed(*self.box, periodic=self.result.facts.period is not None)
        except InputError:
            return None
        start, period, end = self.box[0], self.result.facts.period, self.span[1]

        def at_rest(x: Array) -> Array:
            return samples.sample(end, x if period is None else wrap(x, start, period))

        return self.boost.profile(at_rest, end)

    @property
    def _own_reference(self) -> dict[str, Any]:
        """The `reference` block, if it gives the user's formula or file."""
        reference = self.config["reference"]
        return reference if isinstance(reference, dict) and "scheme" not in reference else {}

    @property
    def reference_name(self) -> str:
        reference = self.config["reference"]
        if self._own_reference:
            return "reference formula" if "expression" in reference else "reference data"
        if isinstance(reference, dict):
            return f"reference ({reference['scheme']['name']}, N = {reference['points']})"
        return "exact solution" if reference == "exact" else f"{reference} reference"

    @property
    def reference_key(self) -> str:
        config = self.config
        blocks = [config["initial"], config["equation"], config["domain"]["boundary"]]
        return json.dumps([*blocks, self._own_reference, self.box, self.span], sort_keys=True)

    @property
    def frames_on_nodes(self) -> bool:
        return not self.config["output"].get("points")

    @property
    def failure_time(self) -> float | None:
        return None if self.result.ok else self.result.facts.time

    @property
    def has_initial_data(self) -> bool:
        return True

    @property
    def profile_time(self) -> float | None:
        return None

    def crest_speed(self, level: float, crest: float) -> float:
        """That of a soliton, which moves with the fluid at a third of its height."""
        t, k = self.result.facts.time, _LONG_WAVE / self.width
        with np.errstate(all="ignore"):  # a user's phase speed need not exist below the box's modes
            long_waves = -self.equation.symbol(np.array([k]), t)[0].imag / k
        fluid = self.equation.fluid_speed(level + (crest - level) / 3, t)
        return float(abs(np.nan_to_num(long_waves, posinf=0, neginf=0) + fluid))
