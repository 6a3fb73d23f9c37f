"""The results of an experiment or of a convergence study, as a source of pictures."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from kdvrun.analysis.convergence.study import Series, Study
from kdvrun.config.settings import Units
from kdvrun.errors import InputError
from kdvrun.experiment.records import Outcome, Record
from kdvrun.models import pick_model, presentation_of
from kdvrun.models.base import Presentation
from kdvrun.models.stored import StoredCase
from kdvrun.notices import Notice
from kdvrun.report.plots.curves import Limits, Range
from kdvrun.report.plots.runs import Run
from kdvrun.report.plots.sampling import x_limits
from kdvrun.report.plots.selection import match_cases, sample_cases, series_as_case
from kdvrun.report.plots.styles import LineStyle, assign_styles, shade_repeats
from kdvrun.report.plots.view import TYPED_TIME_SLACK, View
from kdvrun.report.tables.names import describe_case, short_name
from kdvrun.report.units import shared_units
from kdvrun.storage.result import Result

MOST_RUNS = 16
"""The most cases that one picture shows."""


@dataclass
class Collection:
    """What a folder or a file holds, and which of its cases are drawn. It is a `PictureSource`."""

    outcome: Outcome
    """The experiment's cases. There are none if the folder holds only a convergence study."""
    study: Study | None = None
    study_is_newer: bool = False
    chosen: list[Record] | None = None
    """The cases asked for; None for all."""
    chosen_series: list[Series] | None = None
    """The series of the study that are asked for; None for all."""
    prefix: str = ""
    """What the names of its pictures' files begin with."""
    has_manifest: bool = True
    """Whether an experiment's manifest lists its results."""
    in_memory: Result | None = None
    """The result of its one case, if that has no file."""
    view: View = field(default_factory=View)
    problems: list[Notice] = field(default_factory=list, init=False)
    """The files that could not be read. They are tried when `runs` is first used."""
    _picture_notices: dict[str, Notice] = field(default_factory=dict, init=False)

    def with_view(self, view: View) -> "Collection":
        """A copy that is drawn with these options, and has only the cases that they name."""
        if not view.only:
            return replace(self, view=view)
        cases = [*map(series_as_case, self.series), *self.records]
        matched = match_cases(cases, view.only)
        series = [one for index, one in enumerate(self.series) if index in matched]
        records = [
            one for index, one in enumerate(self.records, len(self.series)) if index in matched
        ]
        return replace(self, view=view, chosen=records, chosen_series=series)

    @property
    def folder(self) -> Path:
        return self.outcome.folder

    @property
    def records(self) -> list[Record]:
        """The cases asked for."""
        return self.outcome.records if self.chosen is None else self.chosen

    @property
    def series(self) -> list[Series]:
        """The series of the study that are asked for."""
        if self.chosen_series is not None:
            return self.chosen_series
        return self.study.series if self.study else []

    @property
    def units(self) -> Units:
        """The units on which all its cases agree."""
        studied = self.study.configs if self.study else []
        return shared_units(self.outcome.configs + studied)

    @cached_property
    def presentation(self) -> Presentation:
        """Which pictures suit its cases."""
        return presentation_of(self._config_of(record) for record in self.records)

    @cached_property
    def _configs(self) -> dict[int, dict[str, Any]]:
        pairs = zip(self.outcome.records, self.outcome.configs, strict=True)
        return {id(record): config for record, config in pairs}

    def _config_of(self, record: Record) -> dict[str, Any]:
        return self._configs[id(record)]

    # Styles.

    def _style_key(self, record: Record) -> tuple[int, str]:
        """What the cases of one colour share: their place among the schemes, and their method."""
        config = self._config_of(record)
        return record.position, pick_model(config).method(config)

    @cached_property
    def _styles(self) -> dict[Hashable, LineStyle]:
        """The styles of all the experiment's cases, so that `--only` changes no colour."""
        keys = map(self._style_key, self.outcome.records)
        return assign_styles(((position, method), method) for position, method in keys)

    def styles_of(self, records: Sequence[Record]) -> list[LineStyle]:
        """The styles of these cases in one picture."""
        return shade_repeats(self._styles, [self._style_key(record) for record in records])

    # The cases that are drawn.

    @cached_property
    def runs(self) -> list[Run]:
        """The cases that are drawn: all that can be read, or a sample of a large sweep."""
        opened = self._open_sample()
        at_rest = len({stored.boost.speed for _, stored in opened}) > 1
        styles = self.styles_of([record for record, _ in opened])
        runs = [
            Run(record, stored, short_name(record), style, at_rest, self.view.limits)
            for (record, stored), style in zip(opened, styles, strict=True)
        ]
        for file in dict.fromkeys(run.record.reference_file for run in runs if run.reference_lost):
            cause = f"the reference {file} cannot be read"
            self.problems.append(Notice("reference-unreadable", cause, "run the experiment again"))
        for run in runs:
            self.problems += [one for one in run.stored.problems if one not in self.problems]
        return runs

    def _open_sample(self) -> list[tuple[Record, StoredCase]]:
        """Open the results of as many cases as a picture holds, in the order of the schemes."""
        with_frames = [record for record in self.records if record.file or self.in_memory]
        sample = sample_cases(with_frames, MOST_RUNS)
        opened = []
        for record in sorted(sample, key=lambda record: record.position):
            try:
                result = self.in_memory or record.load()
            except InputError as error:
                cause = f"{describe_case(record)} is not drawn: {error}"
                self.problems.append(Notice("result-unreadable", cause))
                continue
            config = self._config_of(record)
            opened.append((record, pick_model(config).reopen(config, result)))
        return opened

    def remarks(self) -> list[str]:
        """A line on the cases that a picture of the runs leaves out, if there are any."""
        shown = {id(run.record) for run in self.runs}
        hidden = [record for record in self.records if id(record) not in shown]
        if not hidden:
            return []
        text = f"{len(shown)} of {len(self.records)} cases are shown"
        failed = [record for record in hidden if not record.ok]
        if len(failed) == 1:
            text += f"; {short_name(failed[0])} is not ({failed[0].status})"
        elif failed:
            text += f"; of the others, {len(failed)} did not complete"
        return [text]

    # Warnings and mistakes.

    def warn_of_picture(self, notice: Notice) -> None:
        """Keep a warning about a picture, in place of any earlier one with its code.

        The overview repeats panels of other pictures, and the user need be told only once.
        """
        self._picture_notices[notice.code] = notice

    @property
    def picture_notices(self) -> list[Notice]:
        """What is wrong with the pictures drawn so far."""
        return list(self._picture_notices.values())

    @property
    def notices(self) -> list[Notice]:
        return self.problems + self.picture_notices

    def check_view(self) -> None:
        """Raise `InputError` if the time, or the limits of t or x, miss all the runs."""
        view = self.view
        if not view.narrows_axes or not self.runs:
            return
        start = min(run.stored.span[0] for run in self.runs)
        end = max(run.stored.span[1] for run in self.runs)
        if view.time is not None:
            slack = TYPED_TIME_SLACK * (end - start)
            _check_overlap("time", (view.time - slack, view.time + slack), (start, end))
        if view.limits.t:
            _check_overlap("tlim", view.limits.t, (start, end))
        if view.limits.x:
            whole = x_limits([replace(run, limits=Limits()) for run in self.runs])
            _check_overlap("xlim", view.limits.x, whole)


def _check_overlap(option: str, asked: Range, covered: Range) -> None:
    first, last = covered
    if not (asked[0] < last and first < asked[1]):
        raise InputError(f"--{option} is outside the run; choose from {first:g} to {last:g}")
