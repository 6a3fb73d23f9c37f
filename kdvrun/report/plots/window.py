"""The few waves of a long record that pictures of single waves show, unless --tlim is given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from kdvrun.report.plots.runs import Run
from kdvrun.report.seas import is_long_sea

_PERIODS = 12  # peak periods in the window


class Window(NamedTuple):
    runs: list[Run]
    """With their limits of t."""
    remark: str
    """What tells the user that those are not the whole run; empty if they are."""


def have_long_record(runs: Sequence[Run]) -> bool:
    """Whether any has a gauge that has seen too many waves to draw them all."""
    return any(is_long_sea(gauge) for run in runs for gauge in run.record.gauges or ())


def few_waves(runs: Sequence[Run]) -> Window:
    """The runs of a long record, cut to the waves round the highest crest. Others stay whole."""
    if runs[0].limits.t or not have_long_record(runs):
        return Window(list(runs), "")
    gauges = [gauge for run in runs for gauge in run.record.gauges or () if is_long_sea(gauge)]
    measured = [gauge for gauge in gauges if gauge["measured"]]
    if measured:  # so that the window is sure to hold a measurement
        highest = max(measured, key=lambda gauge: gauge["measured"]["crest"])
        middle = highest["measured"]["crest_time"]
    else:
        highest = max(gauges, key=lambda gauge: gauge["crest"])
        middle = highest["crest_time"]
    length, (first, last) = _PERIODS * highest["peak_period"], highest["reached"]
    start = min(max(middle - length / 2, first), last - length)
    limits = runs[0].limits._replace(t=(start, start + length))
    remark = "Waves are shown round the highest crest; --tlim picks other times"
    return Window([replace(run, limits=limits) for run in runs], remark)
