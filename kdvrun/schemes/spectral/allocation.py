"""Makes the workspace of a spectral loop, with all that stays the same during a run."""

from typing import NamedTuple

import numpy as np

from kdvrun.equations.equation import Equation
from kdvrun.equations.flux import flux_length
from kdvrun.options import Array
from kdvrun.schemes.bursts import State
from kdvrun.schemes.compiled import adopt, padded_rows
from kdvrun.schemes.native.abi import GAP, aligned_zeros
from kdvrun.schemes.spectral.methods import Method, split_spectra
from kdvrun.schemes.spectral.open_ends import OpenEnds
from kdvrun.schemes.spectral.sizes import round_up
from kdvrun.schemes.spectral.system import System
from kdvrun.schemes.spectral.weights import LANES
from kdvrun.schemes.spectral.workspace import DenseOutput, Limits, Rate, Work

_TABLE_ENTRIES = 1 << 15  # in a table, so that it stays in the processor's cache
_BLOCK_WORK = 1 << 19  # modes times evaluations of G, between two chances to save or stop
_BATCH_VALUES = 1 << 15  # in a batch of frames, which then also stays in that cache
_SUMS = 2  # entries of lanes that collocation needs for its sums


def block_steps(system: System, method: Method) -> int:
    """The steps in a block, which share their tables and take one call. It is a power of two."""
    tables_change = system.varies or system.force_varies or system.loss_varies
    room = _TABLE_ENTRIES if tables_change else _BLOCK_WORK // method.sweeps
    fitting = max(room // (len(method.nodes) * len(system.k)), 1)
    steps = 2 ** (fitting.bit_length() - 1)
    if system.varies:
        return min(steps, method.frozen_steps)
    return steps


def sponge_peak(system: System, method: Method) -> float:
    """The largest σ in the absorbing layer of open ends."""
    return method.absorption / system.problem.step


def new_workspace(
    system: System, method: Method, state: State, dealias: bool, repartitioned: bool
) -> Work:
    """A workspace whose weights and tables are still zero. The state's arrays become part of it."""
    rate = _new_rate(system, method, dealias, repartitioned)
    v = padded_rows(2, rate.modes + 1, 0)
    adopt(state, "modes", v[:, : len(system.wavenumbers)])
    if method.in_lanes:
        rates = method.spectra(2, rate.modes)
        adopt(state, "rates", rates[0])  # each step's sweeps start from the G of the last step
    else:
        rates = method.spectra(len(method.nodes), rate.modes)
    weights, sources, starts = method.weight_arrays(rate.modes)
    return Work(
        v=v,
        rate=rate,
        limits=Limits(float(state["power_limit"]), system.steepness(state), _integer()),
        dense=new_dense_output(method, rate.modes, max(_BATCH_VALUES // system.nodes, 1)),
        table_start=_integer(),
        rates=rates,
        weights=weights,
        sources=sources,
        starts=starts,
        # The mean of u² is 2 Σ |v|², and the loop sums that over the nodes.
        tolerance=float(method.tolerance**2 / 2 * len(method.nodes)),
    )


def _integer() -> Array:
    """Room for one integer that changes between calls."""
    return np.zeros(1, np.int64)


def product_size(modes: int, degree: int, dealias: bool) -> int:
    """The least H, which is half the number of nodes on which products are formed."""
    if not dealias:
        return modes
    # No mode of a product aliases onto one of u on more than (degree + 1) (modes − 1) nodes.
    return (degree + 1) * (modes - 1) // 2 + 1


def _new_rate(system: System, method: Method, dealias: bool, repartitioned: bool) -> Rate:
    half = method.transform_size(product_size(len(system.k), system.equation.degree, dealias))
    block_rows = block_steps(system, method) * method.rows_per_step

    def table_rows(varies: bool, present: bool) -> int:
        if varies:
            return block_rows
        return 1 if present else 0

    rows = TableRows(
        flux=table_rows(system.varies, present=True),
        source=table_rows(system.force_varies, present=system.forced),
        gain=table_rows(system.varies, present=repartitioned),
        rotation=table_rows(system.varies, present=False),
        loss=table_rows(system.loss_varies, present=bool(system.equation.local_terms)),
    )
    modes = min(round_up(len(system.k), LANES), half)  # so that loops take whole vectors
    form = RateForm.of(system.equation, absorbs=system.ends is not None)
    rate = new_rate(method, modes, half, system.k[1], rows, form)
    rate.compliance[:] = 1 / system.equation.inertia(system.k[1] * np.arange(len(rate.compliance)))
    if system.ends:
        set_sponge(rate, method, system.ends, sponge_peak(system, method))
    return rate


class TableRows(NamedTuple):
    """How many spectra each table of a `Rate` has."""

    flux: int
    source: int
    gain: int
    rotation: int
    loss: int


class RateForm(NamedTuple):
    """What else decides the arrays of a `Rate`."""

    degree: int
    has_inertia: bool
    absorbs: bool
    """Whether u is multiplied by a function of x: the sponge of open ends, or a damping."""

    @classmethod
    def of(cls, equation: Equation, absorbs: bool) -> "RateForm":
        return cls(equation.degree, equation.has_inertia, absorbs or bool(equation.local_terms))


def new_rate(
    method: Method, modes: int, half: int, first_wavenumber: float, rows: TableRows, form: RateForm
) -> Rate:
    """Room for evaluating G, with products on 2 `half` nodes. Its tables and sponge are zero."""
    angle = np.pi / half * np.arange(half + 1)
    twiddles = padded_rows(2, half, 0)
    twiddles[0, : half + 1] = -np.sin(angle)
    twiddles[1, : half + 1] = np.cos(angle)
    return Rate(
        modes=modes,
        slope=float(-first_wavenumber / (4 * half)),
        stage=method.spectra(1, half + 1)[0],
        twiddles=twiddles,
        plan=method.transform_plan(half),
        packed=method.packed(half + 1),
        absorbed=method.packed(half + 1 if form.absorbs else _SUMS),
        sponge=np.zeros(half if form.absorbs else 0, complex),
        loss=method.spectra(rows.loss, half),
        flux_length=flux_length(form.degree),
        flux=method.spectra(rows.flux, flux_length(form.degree)),
        compliance=np.ones(modes if form.has_inertia else 0),
        source=method.spectra(rows.source, modes),
        gain=method.spectra(rows.gain, modes),
        rotation=method.spectra(rows.rotation, modes),
    )


def set_sponge(rate: Rate, method: Method, ends: OpenEnds, peak: float) -> None:
    """Put in the absorbing layer of open ends, whose σ has that peak."""
    rate.sponge[:] = packed_gain(method, -peak * ends.sponge(2 * len(rate.sponge)))


def packed_gain(method: Method, gain: Array) -> Array:
    """Rows of a factor on u at 2 H even nodes, in the order and the scale that `set_rate` needs."""
    half = gain.shape[-1] // 2
    return np.ascontiguousarray(gain / (4 * half)).view(complex)[..., method.node_order(half)]


def new_dense_output(method: Method, modes: int, batch: int) -> DenseOutput:
    """Room for making so many frames at a time. Most is touched only by a frame inside a step."""
    coefficients = len(method.powers)
    series_terms = 16 + 2 * coefficients  # of q, which reach round-off wherever |z| is small
    spare = 2
    if method.in_lanes:
        spare += len(method.nodes)
    return DenseOutput(
        wanted=_integer(),
        made=_integer(),
        places=np.zeros(batch),
        # Zeroing this, the largest array, would cost a short run a tenth of its time.
        frames=np.empty((batch, 2, modes + GAP)),
        before=split_spectra(1, modes)[0],
        powers=np.zeros(method.powers.shape),
        z=split_spectra(1, modes)[0],
        small=aligned_zeros(modes),
        inverse=split_spectra(1, modes)[0],
        small_end=_integer(),
        halvings=_integer(),
        g=split_spectra(coefficients, modes),
        q=split_spectra(series_terms + 1, modes),
        spare=split_spectra(spare, modes),
    )
