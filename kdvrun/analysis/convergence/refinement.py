"""A convergence study: each scheme is refined in space, and then in time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from kdvrun.analysis.convergence.floors import ReferenceFloor
from kdvrun.analysis.convergence.judge import Judge, Measurement
from kdvrun.analysis.convergence.ladders import StudyCase, study_cases
from kdvrun.analysis.convergence.rounds import NeedsRuns, RunLog, run_in_rounds
from kdvrun.analysis.convergence.space_refinement import SpaceRefinement
from kdvrun.analysis.convergence.study import CHOSEN_STEP_DIVISOR, Search, Series, Study
from kdvrun.analysis.convergence.time_refinement import TimeRefinement
from kdvrun.executors.base import ERROR
from kdvrun.experiment.batch import RunOptions
from kdvrun.experiment.cases import Experiment
from kdvrun.experiment.folder import Folder
from kdvrun.experiment.records import Record
from kdvrun.experiment.runner import COMPARISON_FAILED, command, versions
from kdvrun.solver.accuracy.survey import Survey
from kdvrun.storage.resultfile import load_result

SUBFOLDER = "convergence"


def study_convergence(experiment: Experiment, folder: Folder, options: RunOptions) -> Study:
    """Measure the orders in space and in time of each scheme, at each point of the sweep."""
    cases = study_cases(experiment)
    study = Study(experiment.name, folder.path, [], command=command(), versions=versions())
    study.configs = [case.settings.to_config() for case in cases]
    parts = [_CaseStudy(case) for case in cases]
    run_in_rounds([part.run() for part in parts], folder, SUBFOLDER, options)
    for part in parts:
        study.series += part.series
        study.searches += part.searches
        study.failures += part.failures
    return study


class _CaseStudy:
    """The part of a study that is about one scheme on one problem. `run` fills its lists."""

    def __init__(self, case: StudyCase) -> None:
        self._case = case
        self._log = RunLog()
        self.series: list[Series] = []
        self.searches: list[Search] = []
        self.failures: list[str] = []

    def run(self) -> NeedsRuns[None]:
        """Choose a grid if the config leaves it open, and refine around it."""
        settings = self._case.settings
        points_chosen = not settings.domain.points
        if points_chosen or not settings.time.step:
            [searched] = yield from self._log.run([settings])
            if not searched.ok or searched.step is None:
                self._fail(searched)
                return
            self._adopt_grid(searched)
        yield from self._refine(points_chosen)

    def _adopt_grid(self, searched: Record) -> None:
        """Fill in what the config leaves open, from the run that a search ended with."""
        assert searched.step is not None
        settings = self._case.settings
        search = Search("grid", settings.label, self._case.sweep, level=searched.estimated_error)
        if not settings.domain.points:
            search.points = searched.points
        step = settings.time.step
        if not step:
            search.step = searched.step
            step = searched.step / CHOSEN_STEP_DIVISOR
        self.searches.append(search)
        self._case = replace(self._case, settings=settings.resolved(searched.points, step))

    def _refine(self, points_chosen: bool) -> NeedsRuns[None]:
        case = self._case
        survey = Survey(case.settings)
        floor = ReferenceFloor(case.settings, survey)
        space_order, time_order = case.settings.scheme.declared_orders()

        space_judge = Judge("space", space_order, survey)
        space = SpaceRefinement(case, space_judge, floor, self._log)
        ladder = yield from space.run_ladder(points_chosen)
        records = list(ladder.values())
        own = ladder[case.points]
        self._check_ladder(records, own)
        in_space = yield from space.measure(records, own)
        self._add_series(space_judge, in_space)

        time_judge = Judge("time", time_order, survey)
        time = TimeRefinement(case, time_judge, floor, self._log)
        in_time = yield from time.measure(self._finest_stable_mesh(records))
        self._add_series(time_judge, in_time)

        self._note_floor_search(floor)
        self._note_reference_search()

    def _check_ladder(self, records: Sequence[Record], own: Record) -> None:
        """Report a crash on any mesh, or else a failure on the config's own."""
        crashed = [record for record in records if record.status == ERROR]
        if crashed:
            self._fail(crashed[0])
        elif not own.ok or own.unmeasured:
            self._fail(own)

    def _finest_stable_mesh(self, records: Sequence[Record]) -> int:
        """The most points that completed with the config's step; its own points if none did."""
        stable = [record for record in records if record.ok and record.steps == self._case.steps]
        return max((record.points or 0 for record in stable), default=self._case.points)

    def _add_series(self, judge: Judge, measurements: Sequence[Measurement]) -> None:
        settings = self._case.settings
        fit = judge.fit(measurements)
        series = Series(
            label=settings.label,
            scheme=settings.scheme.name,
            refined=judge.refined,
            declared=judge.declared if math.isfinite(judge.declared) else None,
            fitted=fit.order,
            rows=fit.rows,
            sweep=self._case.sweep,
        )
        self.series.append(series)

    def _note_floor_search(self, floor: ReferenceFloor) -> None:
        """Keep the result of the search for the reference's floor, if there was one."""
        searched = floor.record
        if searched is None:
            return
        kind: Literal["tails", "own"] = "own" if floor.is_users else "tails"
        search = Search(kind, self._case.settings.label, self._case.sweep)
        if searched.ok:
            search.points = searched.points
            search.step = searched.step
            search.level = searched.rmse
        self.searches.append(search)

    def _note_reference_search(self) -> None:
        """Keep the result of the search for a converged reference, if there was one."""
        label, sweep = self._case.settings.label, self._case.sweep
        files = [record.reference_file for record in self._log.records if record.reference_file]
        if files:  # all runs share one
            facts = load_result(files[0]).facts
            self.searches.append(
                Search("reference", label, sweep, facts.points, facts.step, facts.estimated_error)
            )
        elif any(record.unmeasured for record in self._log.records):
            self.searches.append(Search("reference", label, sweep))

    def _fail(self, record: Record) -> None:
        reason = _why_unmeasured(record) if record.ok else f"{record.status}: {record.message}"
        self.failures.append(f"{record.label}: {reason}")


def _why_unmeasured(record: Record) -> str:
    """The warning that tells how this run's reference failed."""
    return next(str(notice) for notice in record.notices if notice.code == COMPARISON_FAILED)
