"""Compiles one module of kernels to object code. Runs as a process of its own.

Reads the pickled (module name, workspace skeleton) from standard input and writes the pickled
(shared libraries, external symbols, {entry: (symbol, object code)}) to standard output.
"""

import importlib
import itertools
import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from kdvrun.schemes.native.loader import target_machine

_WORD = ir.IntType(64)


def _table_reader(workspace: Any) -> Any:
    """An intrinsic that rebuilds a workspace of this Numba type from the table of `abi.words`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slots = itertools.count()

        def word(kind: Any) -> Any:
            address = builder.gep(arguments[0], [_WORD(next(slots))])
            return builder.load(builder.bitcast(address, kind.as_pointer()))

        def read(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [read(item) for item in kind])
            if not isinstance(kind, types.Array):
                return word(context.get_value_type(kind))
            array = context.make_array(kind)(context, builder)
            data = word(array.data.type)
            shape = [word(_WORD) for _ in range(kind.ndim)]
            strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
            for extent in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], extent))
            populate_array(array, data, shape, strides, itemsize=strides[-1], meminfo=None)
            return array._getvalue()

        return read(workspace)

    return intrinsic(lambda context, table: (workspace(table), generate))


def _compile(entry: Callable[..., int], read: Any) -> tuple[str, Any]:
    """The C symbol and the optimised LLVM module of `entry(workspace, t0, dt, first, count)`."""

    def call(table: Any, t0: float, dt: float, first: int, count: int) -> int:
        return entry(read(table), t0, dt, first, count)

    signature = "int64(CPointer(int64), float64, float64, int64, int64)"
    function = numba.cfunc(signature, error_model="numpy", _nrt=False)(call)
    module = llvm.parse_assembly(function.inspect_llvm())
    for item in (*module.functions, *module.global_variables):
        if not item.is_declaration and item.name != function.native_name:
            item.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    tuning.slp_vectorization = False  # it stalls on the overlapping stores of the banded solve
    passes = llvm.create_pass_builder(target_machine(), tuning)
    passes.getModulePassManager().run(module, passes)
    return function.native_name, module


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        threading.Event().wait(0.2)
    os._exit(1)


def main() -> None:
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    name, workspace = pickle.load(sys.stdin.buffer)
    kernels = importlib.import_module(name)
    read = _table_reader(numba.typeof(workspace))
    externals: set[str] = set()
    objects = {}
    for entry in kernels.ENTRIES:
        symbol, module = _compile(entry, read)
        externals |= {
            item.name
            for item in (*module.functions, *module.global_variables)
            if item.is_declaration and not item.name.startswith("llvm.")
        }
        objects[entry.__name__] = symbol, target_machine().emit_object(module)
    libraries = getattr(kernels, "LIBRARIES", ())
    pickle.dump((libraries, sorted(externals), objects), sys.stdout.buffer)


if __name__ == "__main__":
    main()
