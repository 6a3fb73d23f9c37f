"""How often `accuracy`'s estimate is low, and how often a warning is missing or false.

`python -m benchmarks.honesty estimates FIRST LAST` and `... warnings FIRST LAST` take those seeds.
"""

import signal
import sys
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np

import kdvrun
from benchmarks.draws import draw, survey, truth

# Each scheme, how often it is drawn, and the range of log10(accuracy / the data's range).
_SCHEMES = [
    ("spectral", 0.64, (-9, -2.5)),
    ({"name": "spectral", "time_order": 4}, 0.08, (-7, -2.5)),
    ({"name": "spectral", "time_order": 5}, 0.12, (-8, -2.5)),
    ("geometric", 0.08, (-4.5, -2)),
    ("standard", 0.04, (-2.7, -1.7)),
    ("adaptive", 0.02, (-2.7, -1.7)),
    ("projection", 0.02, (-2.5, -1.7)),
]
_SECONDS = 3  # of the processor, for one problem
# The schemes that are drawn for a given grid, with `spectral` twice as often as the others.
_ON_GIVEN_GRIDS = ("spectral", "spectral", "geometric", "standard", "adaptive", "projection")
WRONG, RIGHT = 0.05, 0.02
"""Largest errors, over the range, above which a run must warn and below which it must not."""


def _errors(result: kdvrun.Result, true: kdvrun.Result) -> np.ndarray:
    x, u = result.frame()
    return u - true.evaluate(x)


def estimates(seed: int) -> Iterator[str]:
    """Ask for four accuracies on a random problem, and yield how each request fared."""
    rng = np.random.default_rng(seed)
    chances = [chance for _, chance, _ in _SCHEMES]
    scheme, _, powers = _SCHEMES[rng.choice(len(_SCHEMES), p=chances)]
    problem = draw(rng, plain="spectral" not in str(scheme))
    size = survey(problem).range
    shares = 10 ** rng.uniform(*powers, 4)
    true = truth(problem, min(shares.min(), 1e-5))
    for share in shares:
        try:
            result = kdvrun.solve(**problem, scheme=scheme, accuracy=share * size, frames=2)
        except kdvrun.RunError as error:
            print(seed, scheme, f"{share:.1e}", error, file=sys.stderr)
            yield "gave up, and said so"
            continue
        error = np.sqrt(np.mean(_errors(result, true) ** 2))
        ratio = error / result.estimated_error
        yield "met" if error <= share * size else "MISSED"
        if ratio > 1:
            print(seed, scheme, f"{share:.1e}: low by {ratio:.2f}", problem, file=sys.stderr)
            yield "low by over 2" if ratio > 2 else "low by under 2"


def warned(seed: int) -> Iterator[str]:
    """Solve a random problem on a doubtful grid. Yield whether it was right, and if it warned."""
    rng = np.random.default_rng(seed)
    scheme = str(rng.choice(_ON_GIVEN_GRIDS))
    problem = draw(rng, plain=True)
    data, true = survey(problem), truth(problem, 1e-5)
    # Both lie around the coarsest grid that would do, so that some runs are wrong.
    points = max(round(data.points_needed(1e-3 * data.range) * 2 ** rng.uniform(-0.5, 2)), 16)
    step = problem["time"] / max(data.fewest_steps(points) * 2 ** rng.uniform(-2.5, 1.5), 4)
    try:
        result = kdvrun.solve(**problem, scheme=scheme, points=points, step=step, frames=2)
    except kdvrun.RunError:
        yield "broke down"
        return
    error = np.abs(_errors(result, true)).max() / max(np.ptp(true.u, axis=1))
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


class _TooSlow(BaseException):
    """A problem has used up its time. This is no `Exception`, which a run would catch."""


def _give_up(*_: object) -> None:
    raise _TooSlow


def main(name: str, first: int, last: int) -> None:
    study = {"estimates": estimates, "warnings": warned}[name]
    counts = Counter[str]()
    signal.signal(signal.SIGVTALRM, _give_up)
    for seed in range(first, last):
        signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS)
        try:
            for kind in study(seed):
                counts[kind] += 1
        except _TooSlow:
            counts[f"problems cut short after {_SECONDS} s"] += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    for kind, count in sorted(counts.items()):
        print(f"{count:6} {kind}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1], *map(int, sys.argv[2:]))
