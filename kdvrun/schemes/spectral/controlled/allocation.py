"""The numbers of modes that a controlled run may take, and a workspace for each of them.

A run changes its modes a dozen times, and an ensemble makes thousands of runs. So workspaces are
kept from one run to the next, already bound to the compiled loop.
"""

import threading
from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np

from kdvrun.options import Array
from kdvrun.schemes.native.loader import Kernels
from kdvrun.schemes.spectral.allocation import (
    RateForm,
    TableRows,
    new_dense_output,
    new_rate,
    product_size,
)
from kdvrun.schemes.spectral.controlled.workspace import (
    Aim,
    Counts,
    Course,
    Log,
    Nodes,
    Status,
    Work,
)
from kdvrun.schemes.spectral.methods import Collocation, split_spectra
from kdvrun.schemes.spectral.plans import as_lanes
from kdvrun.schemes.spectral.sizes import round_up
from kdvrun.schemes.spectral.weights import LANES

MOST_MODES = 1 << 20
"""Two runs on so many modes take several gigabytes."""
MODE_LADDER = [
    8,
    12,
    *sorted(count << shift for count in (16, 18, 21, 24, 27) for shift in range(18)),
]
"""Numbers of modes, five to each doubling, whose dealiased products just fill a quick transform."""
METHOD = Collocation(tolerance=0.0)

LOG_ROWS = 32
COURSE_ROWS = 256
_TIMES = 512  # of frames, that the loop is given at once
_BUFFER_MODES = 1 << 14  # in a buffer of spectra, so that it stays in the processor's cache
_KEPT_MODES = 1 << 13  # in all the workspaces that one run leaves to the next, or about 20 MB
_TRANSFORM_SIZES = sorted(2**twos * 3**threes for twos in range(24) for threes in range(5))
_LOOP = "kdvrun.schemes.spectral.controlled.loop"


def modes_for(least: float) -> int:
    """The first number of modes on the ladder that is at least so large."""
    return MODE_LADDER[min(bisect_left(MODE_LADDER, least), len(MODE_LADDER) - 1)]


class Layout(NamedTuple):
    """All that decides the shapes of a workspace's arrays, besides the number of modes."""

    form: RateForm
    dealias: bool
    symbol_varies: bool
    forced: bool
    has_loss: bool


class BoundWork(NamedTuple):
    """A workspace, and the loop that is bound to it."""

    work: Work
    kernels: Kernels


class Workspaces:
    """The memory of one run: what does not depend on its modes, and a workspace for each number."""

    def __init__(self) -> None:
        self.status_values = np.zeros(len(Status._fields))
        self.course_table = np.zeros((len(Course._fields), COURSE_ROWS))
        self.log_table = np.zeros((len(Log._fields), LOG_ROWS))
        self.times = np.zeros(_TIMES)
        self.aim = Aim(*np.zeros((len(Aim._fields), 1)))
        self.status = Status(*self.status_values[:, None])
        self.counts = Counts(*np.zeros((len(Counts._fields), 1), np.int64))
        self._by_size: dict[tuple[int, Layout], BoundWork] = {}

    def sized(self, modes: int, layout: Layout) -> BoundWork:
        """The workspace for so many modes. It holds whatever its last use left."""
        bound = self._by_size.pop((modes, layout), None)
        if bound is None:
            self.keep_at_most(_KEPT_MODES - modes)
            work = self._new_work(modes, layout)
            bound = BoundWork(work, Kernels(_LOOP, work))
        self._by_size[modes, layout] = bound  # the most recently used come last
        return bound

    def keep_at_most(self, modes: int) -> None:
        """Drop the workspaces that were used longest ago, until so many modes are left in all."""
        while self._by_size and sum(size for size, _ in self._by_size) > modes:
            del self._by_size[next(iter(self._by_size))]

    def _new_work(self, modes: int, layout: Layout) -> Work:
        least = product_size(modes, layout.form.degree, layout.dealias)
        half = _TRANSFORM_SIZES[bisect_left(_TRANSFORM_SIZES, least)]
        varying = int(layout.symbol_varies)
        rows = TableRows(
            flux=1,
            source=int(layout.forced),
            gain=varying,
            rotation=varying,
            loss=int(layout.has_loss),
        )
        carried = split_spectra(3, modes)
        buffered = max(_BUFFER_MODES // modes, 1)
        weights, _, _ = METHOD.weight_arrays(modes)
        return Work(
            aim=self.aim,
            status=self.status,
            course=Course(*self.course_table),
            log=Log(*self.log_table),
            counts=self.counts,
            nodes=_nodes(),
            times=self.times,
            frames=np.empty((buffered, modes), complex),
            ends=np.empty((min(buffered, LOG_ROWS), modes), complex),
            carried=carried,
            v=carried[0],
            symbol=METHOD.packed(modes * varying),
            frozen=split_spectra(1, modes)[0],
            turning=METHOD.packed(modes),
            # The flux carries the first wavenumber, so that one workspace serves any box.
            rate=new_rate(METHOD, modes, half, 1.0, rows, layout.form),
            rates=METHOD.spectra(2, modes),
            weights=weights,
            dense=new_dense_output(METHOD, round_up(modes, LANES), batch=1),
        )


class _Spare(threading.local):
    """The memory of this thread's runs that have ended."""

    def __init__(self) -> None:
        self.workspaces: list[Workspaces] = []


_spare = _Spare()


def borrow_workspaces() -> Workspaces:
    return _spare.workspaces.pop() if _spare.workspaces else Workspaces()


def return_workspaces(workspaces: Workspaces) -> None:
    workspaces.keep_at_most(_KEPT_MODES)
    _spare.workspaces.append(workspaces)


def _in_lanes(by_lane: Array) -> Array:
    """Real numbers by lane and entry, as entries of lanes that have them in both parts."""
    return as_lanes((1 + 1j) * by_lane.T)


@cache
def _nodes() -> Nodes:
    basis = METHOD.basis
    moments, slopes = basis.tables(METHOD.nodes)
    return Nodes(
        shares=_in_lanes(np.array(METHOD.nodes)[:, None]),
        moments=_in_lanes(moments.reshape(LANES, -1)),
        slopes=_in_lanes(slopes.reshape(LANES + 1, -1)[1:]),
        last_slopes=_in_lanes(slopes[-LANES:].T),
        quadrature=basis.integrals(METHOD.nodes)[-1].copy(),
        legendre=np.ascontiguousarray(basis.series),
        powers=np.ascontiguousarray(basis.powers),
    )
