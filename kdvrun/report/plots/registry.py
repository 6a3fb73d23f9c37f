"""What the driver of pictures works with: a source, and a registry of the kinds that it has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic, NamedTuple, Protocol, TypeVar

from kdvrun.notices import Notice
from kdvrun.report.plots.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PictureSource(Protocol):
    """Whatever can be drawn: a `Collection` of results, or an `EnsemblePlotData`."""

    view: View
    """The user's options."""
    prefix: str
    """What the names of its pictures' files begin with."""

    @property
    def folder(self) -> Path:
        """Where its files lie."""

    @property
    def notices(self) -> list[Notice]:
        """What went wrong in reading it and in drawing it, so far."""

    def check_view(self) -> None:
        """Raise `InputError` if the options ask for a time or a place that it does not have."""


Source = TypeVar("Source", bound=PictureSource)


class Drawing(NamedTuple):
    """A finished figure. That of an animation shows its last frame."""

    figure: "Figure"
    gif: bytes | None = None


def first_obstacle(tests: Sequence[Callable[[Source], str]], source: Source) -> str:
    """The first reason that these tests give for not drawing a source; empty if they give none."""
    for test in tests:
        if reason := test(source):
            return reason
    return ""


@dataclass(frozen=True)
class PictureKind(Generic[Source]):
    """One kind of picture, with all that there is to know of it."""

    name: str
    """What `--kind` calls it."""
    draw: Callable[[Source], Drawing]
    options: tuple[str, ...] = ()
    """The options that it takes, by their names in `View.given_options`."""
    obstacles: tuple[Callable[[Source], str], ...] = ()
    """Tests that each say why it cannot be drawn, or return "". They are tried in order."""
    is_informative: Callable[[Source], bool] | None = None
    """Whether it has something to show, for a kind that can be drawn and yet say nothing."""
    animated: bool = False
    """Whether its file is a GIF."""
    caption: str = ""
    """Its caption in the report. A kind that has none is not in the report."""

    def obstacle(self, source: Source) -> str:
        """Why it cannot be drawn; empty if it can."""
        return first_obstacle(self.obstacles, source)

    def applies(self, source: Source) -> bool:
        """Whether `--kind all` and the report draw it."""
        if self.obstacle(source):
            return False
        return self.is_informative is None or self.is_informative(source)


@dataclass(frozen=True)
class Registry(Generic[Source]):
    """The kinds of picture that one type of source has."""

    kinds: Sequence[PictureKind[Source]]
    """In the order in which they are drawn. The first is the default."""
    shared_options: tuple[str, ...]
    """The options that every kind takes."""
    not_a_gif: str
    """The message for a GIF of a kind that is not animated."""
    unknown_kind: str = "{}"
    """The message for a name that is no kind, with braces in place of the usual words."""
