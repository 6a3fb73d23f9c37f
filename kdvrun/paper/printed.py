"""The paper's five tables: each printed value, then an independent one where we have it.

Independent values come from implementations that share no code with kdvrun. They are only ever
compared with.
"""

from typing import Any

from kdvrun.paper.cells import Cell, Part, Quantity, Row

_BOUNDARY = "The paper gives no boundary treatment. Ours has two exact ghost nodes a side."
_UNEXPLAINED = "Not reproduced, and the cause is unknown: the RMSE of the same run agrees."
_OUTLIER = (
    "The printed 0.682 is twenty times the other conservative rows. This scheme goes unstable "
    "near α = 5e5, so it may come from another α."
)
_DOMAIN = "The paper gives no domain, and these values depend on its length. Ours is [-20, 20)."
_FROM_THE_CREST = {"domain.start": 0, "domain.end": "period"}


def _as_written(projection: int) -> dict[str, Any]:
    """The overrides that give the schemes as the text describes them.

    `projection` is the position in the config of the first of its two PCHIP schemes.
    """
    return {
        "schemes.third_difference": "printed",
        "schemes.centred": False,
        "schemes.interpolation": "polynomial",
        f"schemes.{projection}.nodes": [-2, 0, 2],
        f"schemes.{projection + 1}.nodes": [-2, 0, 2],
    }


def _rows(cells: dict[str, tuple[Cell | None, ...] | Cell]) -> tuple[Row, ...]:
    """A row for each label. In a table of one quantity, a cell stands for its row."""
    return tuple(
        Row(label, row if isinstance(row, tuple) else (row,)) for label, row in cells.items()
    )


def _rmse_and_momentum(prefix: str) -> tuple[Quantity, ...]:
    return (
        Quantity(f"{prefix}_rmse", "RMSE", "rmse"),
        Quantity(f"{prefix}_momentum_change", "ΔM", "momentum_range"),
    )


_ZABUSKY_KRUSKAL = Part(
    "Zabusky–Kruskal, N = 512, against the standard scheme at N = 2048",
    "zk",
    (Quantity("rmse", "RMSE", "rmse", "#.3g"),),
    _rows(
        {
            "standard": Cell(0.0138, 0.0141),
            "standard cons": Cell(0.0139, 0.0139),
            "projection": Cell(0.189, written=0.101),
            "projection cons": Cell(0.202, written=0.104),
            "adaptive slope": Cell(0.0142, written=0.0142),
            "adaptive slope cons": Cell(0.0139, written=0.0139),
            "adaptive curvature": Cell(0.0144),
            "adaptive curvature cons": Cell(0.0138),
            "projection near": Cell(None, 0.0142),
            "projection near cons": Cell(None, 0.0148),
        }
    ),
    _as_written(2),
)

_RAMP = Part(
    "the ramp x/t at t = 2",
    "algebraic",
    (Quantity("linf", "l∞", "linf"), Quantity("rmse", "RMSE", "rmse")),
    _rows(
        {
            "standard": (Cell(6.76e-6, 4.07e-6, _BOUNDARY), Cell(2.39e-6, 1.075e-6, _BOUNDARY)),
            "standard cons": (
                Cell(7.77e-6, 4.88e-6, _BOUNDARY),
                Cell(3.30e-6, 1.434e-6, _BOUNDARY),
            ),
            "lagrangian": (Cell(4.73e-13), Cell(2.02e-13)),
            "projection": (Cell(2.13e-14), Cell(7.93e-15)),
            "lagrangian cons": (Cell(9.73e-13), Cell(4.02e-14)),
            "projection cons": (Cell(5.15e-14), Cell(1.31e-14)),
        }
    ),
)

_ORDERS = Part(
    "p in l∞ = O(N^p) on the cnoidal wave, N = 16, 24, 32, 48",
    "cnoidal_convergence",
    (Quantity("order", "p", "slope", ".2f"),),
    _rows(
        {
            "standard": Cell(-2.00, -2.00),
            "standard cons": Cell(-2.05, -2.05),
            "lagrangian": Cell(-2.13, written=-2.11),
            "lagrangian cons": Cell(-2.11, -2.11),
            "projection": Cell(-1.91, written=-1.87),
            "projection cons": Cell(-2.04, written=-1.95),
            "adaptive slope": Cell(-2.05, written=-1.988),
            "adaptive slope cons": Cell(-2.05, written=-2.02),
            "adaptive curvature": Cell(-2.00, written=-1.99),
            "adaptive curvature cons": Cell(-2.02, written=-2.05),
        }
    ),
    _as_written(4) | _FROM_THE_CREST,
)

# fmt: off
_CNOIDAL = Part("cnoidal wave", "cnoidal", _rmse_and_momentum("cnoidal"), _rows({
    "standard": (Cell(3.98e-3, 3.980e-3), Cell(1.96e-14)),
    "standard cons": (Cell(1.52e-3, 1.514e-3), Cell(2.66e-14)),
    "five-point lagrangian": (Cell(4.59e-2, 4.596e-2), Cell(8.07e-3, written=8.06e-3)),
    "lagrangian": (
        Cell(7.69e-3, 7.657e-3, written=7.561e-3), Cell(1.26e-3, 1.265e-3, written=3.79e-3)),
    "lagrangian cons": (Cell(9.91e-3, 9.870e-3), Cell(2.31e-14)),
    "projection": (
        Cell(4.93e-3, 4.925e-3, written=9.742e-3), Cell(8.19e-4, 8.187e-4, written=9.921e-6)),
    "projection cons": (
        Cell(5.58e-3, 5.596e-3, written=9.601e-3), Cell(7.59e-4, 7.635e-4, written=1.166e-5)),
    "adaptive curvature": (
        Cell(3.92e-3, 3.920e-3, written=3.997e-3),
        Cell(2.71e-6, 1.462e-6, _UNEXPLAINED, written=9.028e-6)),
    "adaptive curvature cons": (Cell(1.57e-3, 1.575e-3, written=1.519e-3), Cell(2.31e-14)),
    "adaptive slope": (
        Cell(3.99e-3, 3.994e-3, written=3.668e-3), Cell(1.54e-5, 1.554e-5, written=1.019e-4)),
    "adaptive slope cons": (Cell(1.48e-3, 1.482e-3, written=1.481e-3), Cell(3.38e-14)),
    "projection near": (Cell(None, 3.980e-3), None),
    "projection near cons": (Cell(None, 6.453e-3), None),
}), _as_written(5) | _FROM_THE_CREST)

_SOLITON = Part("soliton", "soliton", _rmse_and_momentum("soliton"), _rows({
    "standard": (Cell(9.56e-2, 9.530e-2), Cell(3.20e-14)),
    "standard cons": (Cell(3.38e-2, 3.381e-2), Cell(7.11e-14)),
    "five-point lagrangian": (Cell(0.439, 0.4388), Cell(0.367, written=0.368)),
    "lagrangian": (Cell(0.346, 0.3459, written=0.2862), Cell(0.166, 0.1669, written=0.485)),
    "lagrangian cons": (Cell(0.436, 0.4274), Cell(3.91e-14)),
    "projection": (Cell(0.288, 0.2871, written=0.4816), Cell(7.78e-2, 7.774e-2, written=3.633e-3)),
    "projection cons": (
        Cell(0.327, 0.3277, written=0.4856), Cell(4.08e-2, 4.169e-2, written=4.207e-3)),
    "adaptive curvature": (
        Cell(9.49e-2, 9.512e-2, written=9.549e-2),
        Cell(9.12e-4, 8.582e-4, _UNEXPLAINED, written=6.266e-4)),
    "adaptive curvature cons": (Cell(2.94e-2, 2.939e-2, written=3.227e-2), Cell(4.97e-14)),
    "adaptive slope": (
        Cell(9.28e-2, 9.311e-2, written=9.328e-2), Cell(5.74e-4, 5.876e-4, written=7.827e-4)),
    "adaptive slope cons": (Cell(0.682, 3.284e-2, _OUTLIER, written=3.281e-2), Cell(3.55e-14)),
    "projection near": (Cell(None, 9.515e-2), None),
    "projection near cons": (Cell(None, 0.1677), None),
}), _as_written(5))
# fmt: on

# By the boost's speed in cell widths: the cells of the standard scheme and of the invariant one.
_BOOSTED = {
    -10: (Cell(0.214, 0.173, _DOMAIN), Cell(1.82e-12)),
    -1: (Cell(2.29e-2, 1.678e-2, _DOMAIN), Cell(1.07e-12)),
    0: (Cell(0.0), Cell(0.0)),
    1: (Cell(2.19e-2, 1.67e-2, _DOMAIN), Cell(8.76e-13)),
    5: (Cell(0.103, 8.203e-2, _DOMAIN), Cell(3.15e-12)),
    10: (Cell(0.202, 0.1610, _DOMAIN), Cell(1.86e-12)),
    30: (Cell(0.564, 0.449, _DOMAIN), Cell(1.03e-12)),
}
_CELL_WIDTH = 40 / 128  # the length and the points of the config galilean_boost


def _boost_rows() -> tuple[Row, ...]:
    rows = []
    for column, label in enumerate(("standard cons", "adaptive slope cons")):
        for widths, cells in _BOOSTED.items():
            sweep = {"boost": widths * _CELL_WIDTH}
            rows.append(Row(label, (cells[column],), sweep, where=f"c/Δx = {widths}"))
    return tuple(rows)


_BOOSTS = Part(
    "the double soliton, boosted by c, against the same scheme at rest",
    "galilean_boost",
    (Quantity("rmse", "RMSE", "rest_difference"),),
    _boost_rows(),
)

TABLES: dict[int, tuple[Part, ...]] = {
    1: (_ZABUSKY_KRUSKAL,),
    2: (_RAMP,),
    3: (_ORDERS,),
    4: (_CNOIDAL, _SOLITON),
    5: (_BOOSTS,),
}
