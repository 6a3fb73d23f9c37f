"""Orders of convergence, fitted to measured errors."""

import json
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from kdvrun.experiment.records import Record

REFINED_KEYS = ("domain.points", "time.step")


def fitted_order(sizes: Sequence[float], errors: Sequence[float]) -> float | None:
    """p in error ∝ size^p, by least squares. Zero errors are left out; it needs two sizes."""
    pairs = [(size, error) for size, error in zip(sizes, errors, strict=True) if 0 < error < np.inf]
    if len({size for size, _ in pairs}) < 2:
        return None
    log_size, log_error = np.log(pairs).T
    return float(np.polyfit(log_size, log_error, 1)[0])


def refinements(records: Sequence[Record]) -> tuple[str, list[list[Record]]]:
    """The key that a sweep refines, and the series of records that differ in that key alone."""
    values = {key: {str(record.sweep.get(key)) for record in records} for key in REFINED_KEYS}
    key = next((key for key in REFINED_KEYS if len(values[key]) > 1), "")
    series = defaultdict(list)
    for record in records if key else ():
        others = {name: value for name, value in record.sweep.items() if name != key}
        series[record.position, json.dumps(others)].append(record)
    return key, list(series.values())


def series_order(key: str, series: Sequence[Record], measure: str) -> float | None:
    """The order in 1/points or in the step, from "rmse" or "linf" of the completed runs."""
    rows = [
        (record.step if key == "time.step" else 1 / record.points, getattr(record, measure))
        for record in series
        if record.points and record.step and getattr(record, measure) is not None
    ]
    return fitted_order([size for size, _ in rows], [error for _, error in rows])
