"""The interface between a kind of problem and the code that runs, measures and shows it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from kdvrun.config.context import Context
from kdvrun.config.settings import Settings
from kdvrun.config.syntax.node import Node
from kdvrun.models.stored import StoredCase
from kdvrun.notices import Notice
from kdvrun.solver.case import Solved, discard_partial, partial_folder
from kdvrun.solver.control import Control
from kdvrun.storage.result import Result
from kdvrun.storage.resultwriter import write_result


@dataclass(frozen=True)
class Presentation:
    """Which tables and pictures suit a model, by their names in `report`."""

    case_heading: str
    """The heading of the column of labels, which says what tells cases apart."""
    surface: str
    """The letter for the wave's height, in Matplotlib's mathematics."""
    tables: str
    """The layout of its summary: a key of `TABLE_LAYOUTS`."""
    overview: str
    """The layout of its overview: a key of `OVERVIEW_LAYOUTS`."""
    pictures: tuple[str, ...]
    """The kinds that `--kind all` and the report draw, if they have something to show."""
    on_request: tuple[str, ...] = ()
    """Further kinds, which are drawn only when they are named."""
    refusals: Mapping[str, str] = field(default_factory=dict)
    """What to tell a user who asks for one of the other kinds, if there is more to say than no."""

    def refusal(self, kind: str) -> str:
        """Why a kind of picture does not suit the model; empty if it does."""
        if kind in self.pictures or kind in self.on_request:
            return ""
        return self.refusals.get(kind, "it does not suit these results")


@dataclass(frozen=True)
class Statement:
    """What some cases solve, for the head of a report: an equation, or else a few words."""

    words: str = ""
    left_side: str = ""
    """Of an equation whose right side is zero. What follows an underscore is a subscript."""
    coefficients: Mapping[str, str | None] = field(default_factory=dict)
    """The value of each letter in it as text, or None if the cases differ in it."""


@dataclass(frozen=True)
class Model(ABC):
    """One case of a kind of problem. It can be pickled, and so sent to a worker.

    Its class methods speak for the whole kind, and need no case.
    """

    settings: Settings
    """What the solver marches: the equation, the first state and the places to land on."""

    keys: ClassVar[tuple[str, ...]]
    """The blocks of a config that it takes."""
    marks: ClassVar[tuple[str, ...]]
    """Any one of these blocks makes a config one of this model."""
    presentation: ClassVar[Presentation]

    def with_settings(self, settings: Settings) -> Self:
        return replace(self, settings=settings)

    # Reading a config.

    @classmethod
    @abstractmethod
    def read(cls, root: Node, context: Context) -> list[Self]:
        """A case for each scheme of a config's blocks, at one point of its sweep."""

    @abstractmethod
    def screen(self) -> list[Notice]:
        """Look at the data before any computing: raise `InputError`, or return warnings."""

    @classmethod
    @abstractmethod
    def check_command(cls, command: str) -> None:
        """Raise `InputError` unless a command other than `run`, such as "converge", takes it."""

    # Solving.

    @abstractmethod
    def stored_bytes(self) -> int:
        """The size of the result's arrays, or 0 while that depends on a grid still to be chosen."""

    @abstractmethod
    def solve(self, folder: Path | None, control: Control) -> Solved:
        """March, and turn the states into frames and gauges. Checkpoints go to `folder`."""

    def solve_to_file(self, file: Path, control: Control) -> None:
        """Write the result file, resuming if possible. A breakdown is a result too."""
        facts, frames, blocks, gauges = self.solve(partial_folder(file), control)
        file.parent.mkdir(parents=True, exist_ok=True)
        write_result(file, facts, frames, blocks, gauges, vars(self.settings.units))
        discard_partial(file)

    def solve_in_memory(self, control: Control | None = None, folder: Path | None = None) -> Result:
        """The result, with no file. With a `folder` it keeps checkpoints there, and resumes."""
        return self.solve(folder, control or Control()).in_memory()

    # Reporting.

    @abstractmethod
    def measure(self, result: Result) -> dict[str, Any]:
        """The figures of a completed result that are this model's own, as fields of a `Record`."""

    def doubts(self, result: Result) -> list[Notice]:
        """Warnings about those figures, which are no part of the result's file."""
        return []

    def keep_beside(self, file: Path) -> list[Notice]:
        """Write what pictures need besides the result `file`, and warn if that fails."""
        return []

    @classmethod
    def presentation_for(cls, config: Mapping[str, Any]) -> Presentation:
        """Which tables and pictures suit a stored config."""
        return cls.presentation

    @classmethod
    @abstractmethod
    def reopen(cls, config: dict[str, Any], result: Result) -> StoredCase:
        """A case as pictures see it, from its stored config and its result. Nothing is checked."""

    @classmethod
    @abstractmethod
    def method(cls, config: dict[str, Any]) -> str:
        """The name of the way in which a stored config is solved, which gives it its colour."""

    @classmethod
    @abstractmethod
    def has_gauges(cls, config: dict[str, Any]) -> bool:
        """Whether the result of a stored config holds the wave against time at fixed places."""

    @classmethod
    @abstractmethod
    def conserved(cls, config: dict[str, Any]) -> frozenset[str]:
        """The integrals that the true solution of a stored config keeps."""

    @classmethod
    @abstractmethod
    def statement(cls, configs: Sequence[dict[str, Any]]) -> Statement:
        """What these stored configs solve."""
