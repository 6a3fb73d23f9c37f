"""What to try after a run on the ladder has broken down."""

from collections.abc import Collection

from kdvrun.solver.accuracy.ladder.trials import Grid
from kdvrun.solver.integrate import Run

_DOUBLING = 3  # rungs
_MOST_FAILURES = 24
# A breakdown has not moved if so many runs in a row end within this share of their time.
_SAME_ON_ONE_MESH = 3, 0.1
_SAME_ON_ONLY_MESH = 4, 0.1
_SAME_ON_ALL_MESHES = 3, 0.04
_SETTLED_STEPS = 100  # a run that lasted fewer tells nothing of when the true wave ends


class Recovery:
    """The runs that have broken down in a row, in a search whose `axes` are free."""

    def __init__(self, axes: Collection[str]) -> None:
        self._axes = axes
        self.failed: list[Run] = []

    def after(self, grid: Grid, run: Run) -> Grid | None:
        """Shorten the step; if that does not move the breakdown, add points; or else give up."""
        self.failed.append(run)
        on_this_mesh = [other for other in self.failed if other.points == run.points]
        if self._is_hopeless(run, on_this_mesh):
            return None
        more_steps = _DOUBLING if "steps" in self._axes else 0
        if "points" not in self._axes:
            return grid.up(steps=more_steps)
        if run.position.status == "broken":
            return grid.up(steps=more_steps, points=_DOUBLING)
        if not more_steps or _ended_alike(on_this_mesh, *_SAME_ON_ONE_MESH):
            return grid.up(points=_DOUBLING)
        return grid.up(steps=more_steps)

    def _is_hopeless(self, run: Run, on_this_mesh: list[Run]) -> bool:
        if len(self.failed) > _MOST_FAILURES:
            return True
        if "points" not in self._axes and _ended_alike(on_this_mesh, *_SAME_ON_ONLY_MESH):
            return True
        last_on_each_mesh = list({other.points: other for other in self.failed}.values())
        settled = run.position.step > _SETTLED_STEPS
        return settled and _ended_alike(last_on_each_mesh, *_SAME_ON_ALL_MESHES)


def _ended_alike(runs: list[Run], count: int, share: float) -> bool:
    """Whether the last so many runs all broke down within that share of their time."""
    times = [run.reached - run.settings.time.start for run in runs[-count:]]
    return len(times) == count and max(times) - min(times) < share * times[-1]
