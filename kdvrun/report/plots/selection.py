"""Which cases a picture shows: those that `--only` names, and a sample if they are too many."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from kdvrun.analysis.convergence.study import Series
from kdvrun.errors import InputError, unknown
from kdvrun.experiment.orders import refinements
from kdvrun.experiment.records import Record
from kdvrun.report.plots.curves import even_indices
from kdvrun.report.tables.names import describe_case, short_name

_MOST_LISTED = 16  # labels, in the message for a name that matches none


def series_as_case(series: Series) -> Record:
    """A record that stands for a series of a convergence study, to be named as a case is."""
    return Record(series.label, series.scheme, sweep=series.sweep)


def match_cases(cases: Sequence[Record], words: Sequence[str]) -> set[int]:
    """The indices of the cases that any of these words names. Each word must name some."""
    names = [_names_of(case) for case in cases]
    matched = set()
    for word in words:
        found = _closest_matches(word, names)
        if not found:
            labels = list(dict.fromkeys(case.label for case in cases))
            raise InputError(f"--only: {unknown('case', word, labels[:_MOST_LISTED])}")
        matched |= found
    return matched


def _names_of(case: Record) -> list[str]:
    """Its label, its whole names, and each swept value by itself under its long and short key."""
    names = [case.label, short_name(case), describe_case(case)]
    for key, value in case.sweep.items():
        unlabelled = replace(case, label="", sweep={key: value})
        for name in (describe_case(unlabelled), short_name(unlabelled)):
            names.append(name.removeprefix(", "))
    return [_without_spaces(name) for name in names]


def _without_spaces(text: str) -> str:
    return "".join(text.split())


_MATCHES_CLOSEST_FIRST: tuple[Callable[[str, str], bool], ...] = (
    lambda word, name: word == name,
    lambda word, name: word.lower() == name.lower(),
    lambda word, name: word.lower() in name.lower(),
)


def _closest_matches(word: str, names: Sequence[Sequence[str]]) -> set[int]:
    """The cases whose names match the word best.

    An equal name is best, then one that differs only in capitals, then one that contains the word.
    """
    word = _without_spaces(word)
    for matches in _MATCHES_CLOSEST_FIRST:
        found = set()
        for index, own_names in enumerate(names):
            if any(matches(word, name) for name in own_names):
                found.add(index)
        if found:
            return found
    return set()


def sample_cases(records: list[Record], most: int) -> list[Record]:
    """At most so many cases: the finest of each refinement, and then whole points of the sweep."""
    if len(records) <= most:
        return records
    _, all_series = refinements(records)
    if len(all_series) > 1:
        records = [max(series, key=_fineness) for series in all_series]
    if len(records) <= most:
        return records
    by_point = defaultdict(list)
    for record in records:
        by_point[json.dumps(record.sweep)].append(record)
    points = list(by_point.values())
    cases_a_point = max(map(len, points))
    count = max(1, most // 2 // cases_a_point)  # a sample is easier to read at half the limit
    sample = []
    for index in even_indices(len(points), count):
        sample += points[index]
    return sample[:most]


def _fineness(record: Record) -> tuple[bool, int, float]:
    """A key that is greatest for the completed case with the most points and the shortest step."""
    return record.ok, record.points or 0, -(record.step or 0)
