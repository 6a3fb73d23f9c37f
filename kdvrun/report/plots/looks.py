"""The colour, dashes and marker of each scheme."""

import zlib
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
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
    "kdv": "#d55e00",
}
_SPARE_HUES = ("#332288", "#999933", "#882255", "#44aa99")
_ALL_HUES = tuple(dict.fromkeys([*_HUES.values(), *_SPARE_HUES]))
_SHADES = (0.0, -0.38, 0.35, -0.6, -0.2)
_DASHES = ((), (4.0, 1.6), (1.2, 1.3), (5.0, 1.4, 1.2, 1.4), (2.4, 2.4), (8.0, 2.0))
_MARKERS = "os^Dv<>"


@dataclass(frozen=True)
class Look:
    hue: str
    shade: float = 0.0
    """From −1, black, to 1, white."""
    dashes: tuple[float, ...] = ()
    """In line widths."""
    marker: str = "o"
    width: float = 1.2

    @property
    def colour(self) -> str:
        target, share = 255 * (self.shade > 0), abs(self.shade)
        mixed = (round(part + (target - part) * share) for part in bytes.fromhex(self.hue[1:]))
        return "#" + bytes(mixed).hex()

    def line(self, width: float | None = None) -> dict[str, Any]:
        """Keywords for Matplotlib's `plot`."""
        style = (0, self.dashes) if self.dashes else "-"
        return {"color": self.colour, "linestyle": style, "linewidth": width or self.width}


REFERENCE = Look("#c4c4c4", width=3.4)


def looks(schemes: Iterable[tuple[Hashable, str]]) -> dict[Hashable, Look]:
    """A look for each key, given its scheme's name.

    The name fixes the hue. Variants of one scheme differ in shade, dashes and marker.
    """
    hues, variants = dict(_HUES), Counter[str]()
    chosen: dict[Hashable, Look] = {}
    for key, name in schemes:
        if key in chosen:
            continue
        if name not in hues:
            free = [hue for hue in _SPARE_HUES if hue not in hues.values()] or _SPARE_HUES
            hues[name] = free[zlib.crc32(name.encode(errors="replace")) % len(free)]
        k = variants[name]
        variants[name] += 1
        shade, dashes = _SHADES[k % len(_SHADES)], _DASHES[k % len(_DASHES)]
        first_marker = _ALL_HUES.index(hues[name])
        chosen[key] = Look(hues[name], shade, dashes, _MARKERS[(first_marker + k) % len(_MARKERS)])
    return chosen


def shaded(known: dict[Hashable, Look], keys: Sequence[Hashable]) -> list[Look]:
    """The looks of one picture's lines. Where a key repeats, in a sweep, it goes light to dark."""
    return [
        replace(known[key], shade=0.45 - keys[:k].count(key) / (keys.count(key) - 1))
        if keys.count(key) > 1
        else known[key]
        for k, key in enumerate(keys)
    ]
