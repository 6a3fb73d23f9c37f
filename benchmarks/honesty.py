"""How often `accuracy`'s estimate is low, and how often a warning is missing or false.

`python -m benchmarks.honesty STUDY FIRST LAST` takes those seeds, on all cores. The study is
`estimates` for `spectral`, `further` for it with the further terms, `ladder` for the other methods,
or `warnings`.
"""

import multiprocessing
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy is imported

import numpy as np

import kdvrun
from benchmarks.draws import Draw, draw, further_draw, plain_draw
from benchmarks.reference import OutOfReach, Reference, survey

_REQUESTS = 3  # of each problem
_SPECTRAL_POWERS = -9, -2.5  # the range of log10(accuracy / the data's range)
# Each method on the ladder, how often it is drawn, and that range for it.
_LADDER = [
    ({"name": "spectral", "time_order": 4}, 0.25, (-7, -2.5)),
    ({"name": "spectral", "time_order": 5}, 0.3, (-8, -2.5)),
    ("geometric", 0.21, (-4.5, -2)),
    ("standard", 0.12, (-2.7, -1.7)),
    ("adaptive", 0.06, (-2.7, -1.7)),
    ("projection", 0.06, (-2.5, -1.7)),
]
_REFERENCE_SHARE = 0.2  # of the least estimate: the most by which the reference may be unsure
# The schemes that are drawn for a given grid, with `spectral` twice as often as the others.
_ON_GIVEN_GRIDS = ("spectral", "spectral", "geometric", "standard", "adaptive", "projection")
_GIVEN_GRID_REFERENCE = 1e-4  # of the range
WRONG, RIGHT = 0.05, 0.02
"""Largest errors, over the range, above which a run must warn and below which it must not."""


def estimates(seed: int, drawing: Callable[[np.random.Generator], Draw] = draw) -> Iterator[str]:
    """Ask `spectral` for a few accuracies on a random problem, and yield how each request fared."""
    rng = np.random.default_rng(seed)
    drawn = drawing(rng)
    yield from _kinds_of(drawn)
    yield from _requests(seed, drawn, "spectral", 10 ** rng.uniform(*_SPECTRAL_POWERS, _REQUESTS))


def ladder(seed: int) -> Iterator[str]:
    """The same for a method whose grid is found on the ladder."""
    rng = np.random.default_rng(seed)
    scheme, _, powers = _LADDER[rng.choice(len(_LADDER), p=[chance for _, chance, _ in _LADDER])]
    drawn = draw(rng) if isinstance(scheme, dict) else Draw(plain_draw(rng))
    yield from _kinds_of(drawn)
    yield from _requests(seed, drawn, scheme, 10 ** rng.uniform(*powers, _REQUESTS))


def _kinds_of(drawn: Draw) -> Iterator[str]:
    problem = drawn.problem
    yield "problems"
    if "time" not in survey(problem).settings.equation.symmetries:
        yield "problems with terms that vary in t"
    if drawn.stops:
        yield "problems with a burst"
    if "boundary" in problem:
        yield "problems with open ends"
    if "gauges" in problem:
        yield "problems with gauges"


def _requests(seed: int, drawn: Draw, scheme: Any, shares: np.ndarray) -> Iterator[str]:
    """How the requests for these shares of the data's range fared, at all frames and gauges."""
    size, results = survey(drawn.problem).range, []
    for share in shares:
        try:
            results.append(kdvrun.solve(**drawn.problem, scheme=scheme, accuracy=share * size))
        except kdvrun.RunError as error:
            print(seed, scheme, f"{share:.1e}", error, file=sys.stderr)
            yield "requests given up, with a message"
    if not results:
        return
    finest = min(results, key=lambda result: result.estimated_error)
    allowed = _REFERENCE_SHARE * finest.estimated_error
    guide = finest if scheme == "spectral" else kdvrun.solve(**drawn.problem, accuracy=allowed)
    reference = Reference.within(drawn, allowed, guide)
    if not reference.is_sure:
        print(seed, f"the reference is unsure by {reference.doubt:.1e}", file=sys.stderr)
        yield "problems whose reference is unsure"
    for result in results:
        error = reference.rms_error(result)
        yield "requests met" if error <= result.accuracy else "requests MISSED SILENTLY"
        ratio = error / result.estimated_error
        if ratio > 1:
            print(seed, f"{result.accuracy:.1e}: low by {ratio:.2f}", drawn, file=sys.stderr)
            yield "estimates low by over 2" if ratio > 2 else "estimates low by under 2"


def warned(seed: int) -> Iterator[str]:
    """Solve a random problem on a doubtful grid. Yield whether it was right, and if it warned."""
    rng = np.random.default_rng(seed)
    scheme = str(rng.choice(_ON_GIVEN_GRIDS))
    problem = plain_draw(rng)
    data = survey(problem)
    # Both lie around the coarsest grid that would do, so that some runs are wrong.
    points = max(round(data.points_needed(1e-3 * data.range) * 2 ** rng.uniform(-0.5, 2)), 16)
    step = problem["time"] / max(data.fewest_steps(points) * 2 ** rng.uniform(-2.5, 1.5), 4)
    try:
        result = kdvrun.solve(**problem, scheme=scheme, points=points, step=step, frames=2)
    except kdvrun.RunError:
        yield "broke down"
        return
    allowed = _GIVEN_GRID_REFERENCE * data.range
    guide = kdvrun.solve(**problem, accuracy=allowed)
    reference = Reference.within(Draw(problem), allowed, guide)
    error = np.abs(reference.errors(result)[-1]).max() / max(np.ptp(guide.u[[0, -1]], axis=1))
    # A wave that comes round its periodic box is no error here, as the reference does so too.
    warns = any(notice.code != "came-round" for notice in result.notices)
    if error > WRONG:
        kind, misjudged = "wrong", not warns
    elif error < RIGHT:
        kind, misjudged = "right", warns
    else:
        kind, misjudged = "between", False
    if misjudged:
        print(seed, scheme, points, f"{step:.3g} {error:.3f}", result.warnings, file=sys.stderr)
    yield f"{kind}, {'warned' if warns else 'quiet'}"


_STUDIES = {
    "estimates": estimates,
    "further": partial(estimates, drawing=further_draw),
    "ladder": ladder,
    "warnings": warned,
}


def _study(task: tuple[str, int]) -> list[str]:
    name, seed = task
    warnings.simplefilter("ignore")
    try:
        return list(_STUDIES[name](seed))
    except OutOfReach:
        print(seed, "has no reference", file=sys.stderr)
        return ["problems with no reference"]


def main(name: str, first: int, last: int) -> None:
    counts = Counter[str]()
    with multiprocessing.Pool() as pool:
        for kinds in pool.imap_unordered(_study, [(name, seed) for seed in range(first, last)]):
            counts.update(kinds)
    for kind, count in sorted(counts.items()):
        print(f"{count:6} {kind}")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
