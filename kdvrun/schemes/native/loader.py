"""Kernels, ready to call: from stored object code where that is known to work, or through njit."""

import os
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from kdvrun.schemes.native import objects
from kdvrun.schemes.native.abi import Binder, skeleton
from kdvrun.schemes.native.sources import release

while_compiling: ContextVar[Callable[[], None]] = ContextVar("hook", default=lambda: None)
"""Called while a compiler is awaited. It may raise to stop waiting."""

TESTED = {"numba": ("0.68",), "rocket_fft": ("0.4",)}
"""The releases whose private names `compiler` is known to find."""

_binders: dict[str, Binder] = {}
_loading = threading.Lock()


class Kernels:
    """The entries of a module of kernels, bound to a workspace. A module takes one type of it."""

    def __init__(self, module: str, workspace: Any) -> None:
        with _loading:
            if module not in _binders:
                _binders[module] = _load(module, skeleton(workspace))
        self._workspace = workspace  # keeps the arrays alive
        self._entries = _binders[module](workspace)

    def call(self, entry: str, t0: float, dt: float, first: int, count: int) -> int:
        """Call `entry(workspace, t0, dt, first, count)`."""
        return self._entries[entry](t0, dt, first, count)


def releases_are_tested() -> bool:
    """Whether the installed Numba and rocket-fft are among the `TESTED` releases."""
    return all(release(package) in tested for package, tested in TESTED.items())


def _load(module: str, workspace: Any) -> Binder:
    """Load a module from object code if that is allowed and works, and otherwise through njit."""
    waiting = while_compiling.get()
    trouble = None
    if os.environ.get("KDVRUN_NATIVE") != "0" and releases_are_tested():
        try:
            return objects.load(module, workspace, waiting)
        except objects.Unusable as error:
            trouble = error

    import logging

    from kdvrun.schemes.native import jitted

    binder = jitted.load(module, workspace, waiting)
    if trouble:
        logging.getLogger("kdvrun").warning(
            "warning: the fast way to load kernels failed (%s), so Numba's own is used; set "
            "KDVRUN_NATIVE=0 to go straight to it",
            trouble,
        )
    return binder
