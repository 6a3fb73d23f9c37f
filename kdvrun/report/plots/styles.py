"""The colour, dashes and marker of each scheme, and of the lines that go with them."""

import zlib
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

# Okabe and Ito's palette, and for other schemes part of Tol's. Both suit colour-blind readers.
_HUES = {
    "spectral": "#0072b2",
    "geometric": "#d55e00",
    "standard": "#e69f00",
    "lagrangian": "#56b4e9",
    "projection": "#009e73",
    "adaptive": "#cc79a7",
    "whitham": "#0072b2",
    "gardner": "#0072b2",
    "kdv": "#d55e00",
}
_SPARE_HUES = ("#332288", "#999933", "#882255", "#44aa99")
_ALL_HUES = tuple(dict.fromkeys([*_HUES.values(), *_SPARE_HUES]))
# The variants of one scheme take these in turn.
_SHADES = (0.0, -0.38, 0.35, -0.6, -0.2)
_DASHES = ((), (4.0, 1.6), (1.2, 1.3), (5.0, 1.4, 1.2, 1.4), (2.4, 2.4), (8.0, 2.0))
_MARKERS = "os^Dv<>"
_LIGHTEST = 0.45  # the shade of a sweep's first case; that of its last is darker by 1


@dataclass(frozen=True)
class LineStyle:
    """How the lines and markers of one case are drawn."""

    hue: str
    shade: float = 0.0
    """From −1, black, to 1, white."""
    dashes: tuple[float, ...] = ()
    """The lengths of the dashes and the gaps, in line widths."""
    marker: str = "o"
    width: float = 1.2

    @property
    def colour(self) -> str:
        """The hue, mixed with white or black by the shade."""
        target = 255 if self.shade > 0 else 0
        share = abs(self.shade)
        mixed = (round(part + (target - part) * share) for part in bytes.fromhex(self.hue[1:]))
        return "#" + bytes(mixed).hex()

    def line(self, width: float | None = None) -> dict[str, Any]:
        """Keywords for Matplotlib's `plot`."""
        style = (0, self.dashes) if self.dashes else "-"
        return {"color": self.colour, "linestyle": style, "linewidth": width or self.width}


REFERENCE = LineStyle("#c4c4c4", width=3.4)
DOTTED: dict[str, Any] = {"color": "#666666", "linewidth": 0.7, "linestyle": (0, (1, 2))}
"""Keywords for a line that only helps to read the others."""
MEASURED: dict[str, Any] = {"color": "#b0b0b0", "linewidth": 2.2}
"""Keywords for the line of a measurement."""
UNREACHED: dict[str, Any] = {"facecolor": "#f7edd9", "alpha": 0.85, "linewidth": 0}
"""Keywords for the veil over times that a driving record cannot have reached."""
UNREACHED_ENTRY = "not reached by the record", {"color": "#f9f2e4", "linewidth": 8}


def assign_styles(schemes: Iterable[tuple[Hashable, str]]) -> dict[Hashable, LineStyle]:
    """A style for each key, given its scheme's name.

    The name fixes the hue. Variants of one scheme differ in shade, dashes and marker.
    """
    hues = dict(_HUES)
    variants = Counter[str]()
    styles: dict[Hashable, LineStyle] = {}
    for key, name in schemes:
        if key in styles:
            continue
        if name not in hues:
            hues[name] = _spare_hue(name, hues.values())
        variant = variants[name]
        variants[name] += 1
        first_marker = _ALL_HUES.index(hues[name])
        styles[key] = LineStyle(
            hue=hues[name],
            shade=_SHADES[variant % len(_SHADES)],
            dashes=_DASHES[variant % len(_DASHES)],
            marker=_MARKERS[(first_marker + variant) % len(_MARKERS)],
        )
    return styles


def _spare_hue(name: str, taken: Collection[str]) -> str:
    """A hue for a user's scheme. Its name picks one, so that it tends to keep it."""
    free = [hue for hue in _SPARE_HUES if hue not in taken]
    if not free:
        free = list(_SPARE_HUES)
    return free[zlib.crc32(name.encode(errors="replace")) % len(free)]


def shade_repeats(styles: dict[Hashable, LineStyle], keys: Sequence[Hashable]) -> list[LineStyle]:
    """The styles of one picture's lines. A key that repeats, in a sweep, goes light to dark."""
    shaded = []
    for index, key in enumerate(keys):
        style = styles[key]
        repeats = keys.count(key)
        if repeats > 1:
            progress = keys[:index].count(key) / (repeats - 1)
            style = replace(style, shade=_LIGHTEST - progress)
        shaded.append(style)
    return shaded
