"""Kernels through `njit(cache=True)` and Numba's extension interface. Nothing is patched.

Numba caches beside a function's file, and sees edits of that file alone. So the functions that it
caches are written to our cache folder, under a name that hashes all that they depend on.
"""

import operator
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import lower_builtin, models, register_model

from kdvrun.errors import RunError
from kdvrun.schemes.native.abi import Binder
from kdvrun.schemes.native.cache import cache_folder, cached
from kdvrun.schemes.native.sources import digest
from kdvrun.storage.locking import write_text

_ERROR_CHARACTERS = 4000  # from the end of Numba's message, which can run to pages

_CALLER = """
def {entry}(workspace, t0, dt, first, count):
    return kernels.{entry}(workspace, t0, dt, first, count)
"""


class _Forward(types.Array):
    """An array whose indices never count from the end. The test for that keeps loops scalar."""

    def __init__(self, plain: types.Array) -> None:
        super().__init__(plain.dtype, plain.ndim, plain.layout, name=f"forward {plain.name}")
        self.plain = plain

    def copy(self, *arguments: Any, **changes: Any) -> Any:
        return _Forward(self.plain.copy(*arguments, **changes))


register_model(_Forward)(models.ArrayModel)


def _index_forward(access: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Index as usual, after telling LLVM that no index is negative."""
    array, kind, *rest = signature.args
    several = isinstance(kind, types.BaseTuple)
    kinds = kind if several else [kind]
    for place, item in enumerate(kinds):
        if types.unliteral(item) in types.signed_domain:
            index = builder.extract_value(values[1], place) if several else values[1]
            builder.assume(builder.icmp_signed(">=", index, index.type(0)))
    usual = context.get_function(access, signature.return_type(array.plain, kind, *rest))
    return usual(builder, values)


for _kind in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, _Forward, _kind)(partial(_index_forward, operator.getitem))
    lower_builtin(operator.setitem, _Forward, _kind, types.Any)(
        partial(_index_forward, operator.setitem)
    )


def _type_of(value: Any) -> Any:
    """The Numba type of a workspace, with `_Forward` for its arrays."""
    if isinstance(value, tuple):
        return types.NamedTuple([_type_of(item) for item in value], type(value))
    kind = numba.typeof(value)
    return _Forward(kind) if isinstance(value, np.ndarray) else kind


def _stored_source(name: str, text: str) -> Path | None:
    """Write a module's text to the cache folder, and return the file. None if that fails."""
    folder = cache_folder()
    if folder is None:
        return None
    file = folder / f"{name}.py"
    try:
        if not file.exists():
            write_text(file, text)
    except OSError:  # a full disk only costs time
        return None
    return file


def _callers(name: str, kernels: Any) -> dict[str, Any]:
    """For each entry, a jitted function that calls it, in a new module of that name."""
    entries = [entry.__name__ for entry in kernels.ENTRIES]
    text = "".join(_CALLER.format(entry=entry) for entry in entries)
    file = _stored_source(name, text)
    home = ModuleType(name)
    sys.modules[name] = home
    vars(home)["kernels"] = kernels
    exec(compile(text, name if file is None else str(file), "exec"), vars(home))
    jit = numba.njit(cache=file is not None, nogil=True, error_model="numpy")
    return {entry: jit(getattr(home, entry)) for entry in entries}


def _compile(caller: Any, signature: Any) -> Any:
    """Compile a jitted function, or load it from Numba's cache."""
    try:
        return caller.compile(signature)
    except NumbaError as error:
        reason = str(error)[-_ERROR_CHARACTERS:]
        raise RunError(f"Numba could not compile the kernels:\n{reason}") from None
    except Exception:  # Numba's cache is damaged, or could not be written
        with suppress(OSError):
            if not caller.signatures:
                caller.recompile()  # which empties it
                caller.compile(signature)
        return caller.compile(signature)


def _numba_settings() -> list[tuple[str, int | str]]:
    """Those of Numba's settings that may change the code. The numbers of threads do not."""
    settings = []
    for key, value in vars(numba.config).items():
        if key.isupper() and isinstance(value, int | str) and "THREAD" not in key:
            settings.append((key, value))
    return sorted(settings)


def load(module: str, workspace: Any, waiting: Callable[[], None]) -> Binder:
    """Load a module of kernels for workspaces of this type."""
    key = digest(module, workspace, _numba_settings(), sys.version)
    name = f"{module}_{key}".replace(".", "_")
    signature = _type_of(workspace), types.float64, types.float64, types.int64, types.int64
    entries: dict[str, Any] = {}

    def prepare() -> None:
        for entry, caller in _callers(name, import_module(module)).items():
            entries[entry] = _compile(caller, signature)

    def first_time() -> bytes:
        waiting()
        prepare()
        return b"compiled"

    cached(f"{name}.done", first_time, waiting)  # so that parallel workers compile once
    if not entries:
        prepare()
    return lambda work: {entry: partial(function, work) for entry, function in entries.items()}
