"""The coefficients of a config's internal waves, without a run."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kdvrun.config.channel.reader import farthest, read_places
from kdvrun.config.channel.records import read_place
from kdvrun.config.channel.water import read_channel
from kdvrun.config.context import Context
from kdvrun.config.syntax.node import Node
from kdvrun.equations.channel.march import Channel
from kdvrun.equations.channel.modes import Coefficients, Mode
from kdvrun.equations.channel.stratified_water import StratifiedWater
from kdvrun.notices import Notice
from kdvrun.options import Array

_ROUNDING = 1e-9  # of a coefficient's scale: α is no more in water that is the same upside down


@dataclass(frozen=True)
class ModeSurvey:
    """A channel's mode at the record and at each gauge, and its coefficients along the way."""

    channel: Channel
    water: StratifiedWater
    places: list[float]
    modes: list[Mode]
    notices: list[Notice]

    @classmethod
    def read(cls, root: Node, context: Context) -> Self:
        """From a config's `channel`, and the places of its record and gauges if it has those."""
        node = root.get("channel")
        if node is None or node.get("density") is None:
            raise (node or root).error(
                "`modes` is for internal waves, and needs a `channel` with a `density`, as in "
                "`channel: {depth: 100, density: {layers: [1024, 1026], interfaces: [20]}}`"
            )
        record, gauges = root.get("record"), root.get("gauges")
        origin = end = read_place(record) if record else 0.0
        places = read_places(gauges) if gauges and gauges.value else []
        if gauges and set(places) - {origin}:
            end = farthest(gauges, places, origin)
        channel, _, _, notices = read_channel(node, origin, end, context)
        water = channel.water
        assert isinstance(water, StratifiedWater)
        places = list(dict.fromkeys([origin, *places]))
        modes = [water.problem.solve(float(channel.bed.depth(x))) for x in places]
        return cls(channel, water, places, modes, notices)

    def records(self) -> list[dict[str, Any]]:
        """The coefficients at each place, under the names of an `equation`'s keys."""
        records = []
        for x, mode in zip(self.places, self.modes, strict=True):
            found, depth = mode.coefficients, float(self.channel.bed.depth(x))
            # What is zero but for rounding is given as zero.
            is_zero = np.abs(found) < _ROUNDING * found.scales(depth)
            c, alpha, cubic, beta, *_ = np.where(is_zero, 0.0, found).tolist()
            terms = {"advection": c, "nonlinearity": alpha, "cubic": cubic, "dispersion": beta}
            records.append({"x": x, "depth": depth} | terms)
        return records

    def along(self) -> tuple[Array, Array, Coefficients]:
        """Places from the record to the last gauge, and the depth and the coefficients there."""
        depths = self.channel.depth(self.channel.knots)
        return self.channel.place(self.channel.knots), depths, self.water.table.at(depths)

    def turning_points(self) -> list[float]:
        """The places at which α changes its sign, and solitons their polarity."""
        x, depths, found = self.along()
        has_sign = np.abs(found.nonlinearity) > _ROUNDING * found.speed / depths
        x, alpha = x[has_sign], np.asarray(found.nonlinearity)[has_sign]
        before = np.flatnonzero(alpha[:-1] * alpha[1:] < 0)
        share = alpha[before] / (alpha[before] - alpha[before + 1])
        return (x[before] + share * (x[before + 1] - x[before])).tolist()
