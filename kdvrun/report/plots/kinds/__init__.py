"""The kinds of picture, and their registries. Each module ends in the kinds that it draws."""

from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.ensemble import EnsemblePlotData
from kdvrun.report.plots.kinds.animation import ANIMATION
from kdvrun.report.plots.kinds.bed import BED
from kdvrun.report.plots.kinds.convergence import CONVERGENCE
from kdvrun.report.plots.kinds.drift import DRIFT
from kdvrun.report.plots.kinds.ensemble import CRESTS, ENSEMBLE_OVERVIEW, MEAN, MEMBERS, SPECTRUM
from kdvrun.report.plots.kinds.gauges import GAUGES
from kdvrun.report.plots.kinds.mesh import MESH
from kdvrun.report.plots.kinds.overview import OVERVIEW
from kdvrun.report.plots.kinds.profiles import PROFILES
from kdvrun.report.plots.kinds.section import SECTION
from kdvrun.report.plots.kinds.spacetime import SPACETIME
from kdvrun.report.plots.kinds.spectra import SPECTRA
from kdvrun.report.plots.kinds.statistics import STATISTICS
from kdvrun.report.plots.kinds.sweep import SWEEP
from kdvrun.report.plots.registry import Registry

RESULT_PICTURES = Registry[Collection](
    kinds=(
        OVERVIEW,
        CONVERGENCE,
        SWEEP,
        PROFILES,
        BED,
        SECTION,
        SPACETIME,
        GAUGES,
        SPECTRA,
        STATISTICS,
        MESH,
        DRIFT,
        ANIMATION,
    ),
    shared_options=("only",),
    not_a_gif="only the animation is a GIF; choose png, pdf or svg for the other kinds",
)

ENSEMBLE_PICTURES = Registry[EnsemblePlotData](
    kinds=(ENSEMBLE_OVERVIEW, MEMBERS, MEAN, SPECTRUM, CRESTS),
    shared_options=("time",),
    not_a_gif="an ensemble has no animation; choose png, pdf or svg",
    unknown_kind="for an ensemble, {} For the other kinds, run one member with "
    "`kdvrun run CONFIG --member 0`.",
)
