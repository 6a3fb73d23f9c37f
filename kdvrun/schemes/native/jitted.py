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
    for place, item in enumerate(kind if several else [kind]):
        if types.unliteral(item) in types.signed_domain:
            index = builder.extract_value(values[1], place) if several else values[1]
            builder.assume(builder.icmp_signed(">=", index, index.type(0)))
    usual = context.get_function(access, signature.return_type(array.plain, kind, *rest))
    return usual(builder, values)


for _kind in (types.Integer, types.BaseTuple):
    for _access, *_stored in ((operator.getitem,), (operator.setitem, types.Any)):
        lower_builtin(_access, _Forward, _kind, *_stored)(partial(_index_forward, _access))


def _type_of(value: Any) -> Any:
    if isinstance(value, tuple):
        return types.NamedTuple([_type_of(item) for item in value], type(value))
    kind = numba.typeof(value)
    return _Forward(kind) if isinstance(value, np.ndarray) else kind


def _callers(name: str, kernels: Any) -> dict[str, Any]:
    """For each entry, a jitted function that calls it."""
    entries = [entry.__name__ for entry in kernels.ENTRIES]
    text = "".join(_CALLER.format(entry=entry) for entry in entries)
    file = None
    if folder := cache_folder():
        with suppress(OSError):  # a full disk only costs time
            if not (folder / f"{name}.py").exists():
                write_text(folder / f"{name}.py", text)
            file = str(folder / f"{name}.py")
    home = sys.modules[name] = ModuleType(name)
    vars(home)["kernels"] = kernels
    exec(compile(text, file or name, "exec"), vars(home))
    jit = numba.njit(cache=bool(file), nogil=True, error_model="numpy")
    return {entry: jit(getattr(home, entry)) for entry in entries}


def _compile(caller: Any, signature: Any) -> Any:
    try:
        return caller.compile(signature)
    except NumbaError as error:
        raise RunError(f"Numba could not compile the kernels:\n{str(error)[-4000:]}") from None
    except Exception:  # Numba's cache is damaged, or could not be written
        with suppress(OSError):
            if not caller.signatures:
                caller.recompile()  # which empties it
                caller.compile(signature)
        return caller.compile(signature)


def load(module: str, workspace: Any, waiting: Callable[[], None]) -> Binder:
    settings = sorted(
        (key, value)
        for key, value in vars(numba.config).items()
        if key.isupper() and isinstance(value, int | str) and "THREAD" not in key
    )
    name = f"{module}_{digest(module, workspace, settings, sys.version)}".replace(".", "_")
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
