"""Orders of convergence, fitted to measured errors."""

import json
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from kdvrun.experiment.records import Record

REFINED_KEYS = ("domain.points", "time.step")


def fitted_order(sizes: Sequence[float], errors: Sequence[float]) -> float | None:
    """The exponent p in error ∝ size^p, by least squares.

    Errors that are zero or not finite are left out. It is None unless two sizes remain.
    """
    pairs = [(size, error) for size, error in zip(sizes, errors, strict=True) if 0 < error < np.inf]
    if len({size for size, _ in pairs}) < 2:
        return None
    log_size, log_error = np.log(pairs).T
    return float(np.polyfit(log_size, log_error, 1)[0])


def refinements(records: Sequence[Record]) -> tuple[str, list[list[Record]]]:
    """The key that a sweep refines, and the series of records that differ in that key alone.

    If both points and step are swept, the key is that of the points. If neither is, it is empty
    and there are no series.
    """
    for key in REFINED_KEYS:
        if len({str(record.sweep.get(key)) for record in records}) > 1:
            return key, _series_along(key, records)
    return "", []


def _series_along(key: str, records: Sequence[Record]) -> list[list[Record]]:
    series = defaultdict(list)
    for record in records:
        others = {name: value for name, value in record.sweep.items() if name != key}
        series[record.position, json.dumps(others)].append(record)
    return list(series.values())


def series_order(key: str, series: Sequence[Record], measure: str) -> float | None:
    """The order in 1/points or in the step of a measure, "rmse" or "linf", of these records.

    It is a plain fit to all that have the measure. Which to leave out is the caller's to say.
    """
    sizes = []
    errors = []
    for record in series:
        error = getattr(record, measure)
        if record.points and record.step and error is not None:
            sizes.append(record.step if key == "time.step" else 1 / record.points)
            errors.append(error)
    return fitted_order(sizes, errors)
