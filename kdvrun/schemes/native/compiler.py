"""Compiles one module of kernels to object code. Runs as a process of its own.

Its arguments are an open file and its parent's id. It reads the pickled (module name, workspace
skeleton) from the file, and leaves there the pickled `objects.Compiled`. The module lists its
entries in `ENTRIES`, and may give in `INTERLEAVE` how many vectors a loop takes at a time.
"""

import importlib
import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen
from numba.extending import intrinsic
from numba.np import arrayobj

from kdvrun.schemes.native.objects import RAISING_HELPERS, Compiled, target_machine
from kdvrun.schemes.native.views import View

_PARENT_POLL_SECONDS = 0.2


def _trim_numba() -> None:
    """Leave out work that only costs time. Kernels give the same results without this."""

    def nothing(*arguments: Any) -> int:
        return 0

    def link_only(library: Any, name: str) -> int:
        library._ensure_finalized()
        return 0

    def as_given(context: Any, builder: Any, kind: Any, index: Any, size: Any) -> Any:
        return context.cast(builder, index, kind, numba.intp)

    # Numba would load SciPy's BLAS, which no kernel calls.
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
    # No index counts from the end, and the test for one keeps loops from vectorising.
    arrayobj.fix_integer_index = as_given
    # Nothing runs in this process, so no function needs optimising or machine code of its own.
    library: Any = codegen.JITCodeLibrary
    engine: Any = codegen.JITCPUCodegen
    library._optimize_functions = nothing
    library._optimize_final_module = nothing
    library._finalize_specific = nothing
    engine.set_env = nothing
    library.get_pointer_to_function = link_only


def _compile(entry: Callable[..., int], view: View) -> tuple[str, Any]:
    """The C symbol and the optimised LLVM module of `entry(workspace, t0, dt, first, count)`."""

    def same_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return arguments[0]

    # A cast: the pointer to the table of words takes the type of the view.
    as_view: Any = intrinsic(lambda context, table: (view(table), same_pointer))

    def call(table: Any, t0: float, dt: float, first: int, count: int) -> int:
        return entry(as_view(table), t0, dt, first, count)

    signature = "int64(CPointer(int64), float64, float64, int64, int64)"
    options: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
    function = numba.cfunc(signature, **options)(call)
    module = llvm.parse_assembly(function.inspect_llvm())
    _optimise(module, function.native_name)
    return function.native_name, module


def _optimise(module: Any, exported: str) -> None:
    """Optimise an LLVM module for this processor, as a whole that exports one symbol."""
    machine = target_machine()
    module.data_layout = str(machine.target_data)
    for item in (*module.functions, *module.global_variables):
        if not item.is_declaration and item.name != exported:
            item.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    tuning.slp_vectorization = False  # it stalls on the overlapping stores of the banded solve
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)


def _externals(module: Any) -> set[str]:
    """The symbols that a module needs from the process that loads it."""
    items = (*module.functions, *module.global_variables)
    names = {item.name for item in items if item.is_declaration}
    helpers = {name for name in names if name.startswith(("numba_", "NRT_"))}
    forbidden = sorted(helpers - RAISING_HELPERS)
    if forbidden:
        raise RuntimeError(f"kernels run without Numba, so they cannot call {forbidden}")
    return {name for name in names if not name.startswith("llvm.")}


def _end_with_parent(parent: int) -> None:
    """End this process once its parent has gone, even if that was killed."""
    while os.getppid() == parent:
        threading.Event().wait(_PARENT_POLL_SECONDS)
    os._exit(1)


def _build(name: str, workspace: Any) -> Compiled:
    """Compile each entry of the module of that name."""
    from rocket_fft._native import LIBRARY_PATH

    externals: set[str] = set()
    objects = {}
    kernels = importlib.import_module(name)
    if vectors := getattr(kernels, "INTERLEAVE", 0):
        llvm.set_option("", f"-force-vector-interleave={vectors}")
    for entry in kernels.ENTRIES:
        symbol, module = _compile(entry, View(workspace))
        externals |= _externals(module)
        objects[entry.__name__] = symbol, target_machine().emit_object(module)
    uses_fft = any(symbol.startswith("rf_") for symbol in externals)
    fft_library = os.path.basename(LIBRARY_PATH) if uses_fft else None
    return Compiled(fft_library, sorted(externals), objects)


def main() -> None:
    descriptor, parent = map(int, sys.argv[1:])
    threading.Thread(target=_end_with_parent, args=(parent,), daemon=True).start()
    _trim_numba()
    with open(descriptor, "r+b") as exchange:
        built = _build(*pickle.load(exchange))
        exchange.seek(0)
        pickle.dump(built, exchange)
        exchange.truncate()
