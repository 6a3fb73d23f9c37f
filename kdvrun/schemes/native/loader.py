"""Loads compiled kernels, compiling them first if this machine has not yet."""

import ctypes
import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.errors import RunError
from kdvrun.schemes.native.abi import skeleton, words
from kdvrun.schemes.native.cache import cached
from kdvrun.schemes.native.sources import package_folder, sources

while_compiling: ContextVar[Callable[[], None]] = ContextVar("hook", default=lambda: None)
"""Called often while a compiler is awaited. It may raise to stop waiting."""

RAISING_HELPERS = frozenset(
    f"numba_{name}"
    for name in (
        "do_raise",
        "gil_ensure",
        "gil_release",
        "runtime_build_excinfo_struct",
        "unpickle",
    )
)
"""What Numba calls to raise an exception, which no kernel does on valid arrays."""

_ROOT = Path(__file__).parents[3]
_PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int64,
    ctypes.c_void_p,
    ctypes.c_double,
    ctypes.c_double,
    ctypes.c_int64,
    ctypes.c_int64,
)
_loaded: dict[str, dict[str, Any]] = {}
_engines: list[Any] = []  # they own the machine code
_loading = threading.Lock()


class Kernels:
    """The entries of a module of kernels, bound to a workspace of the one type that it takes."""

    def __init__(self, module: str, workspace: Any) -> None:
        with _loading:
            if module not in _loaded:
                _loaded[module] = _load(module, skeleton(workspace))
        self._entries = _loaded[module]
        self._workspace = workspace  # keeps the arrays behind the table alive
        self._table = np.fromiter(words(workspace), np.int64)
        self._address = self._table.ctypes.data

    def call(self, entry: str, t0: float, dt: float, first: int, count: int) -> int:
        return self._entries[entry](self._address, t0, dt, first, count)


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_default_triple()
    x86 = target.name.startswith("x86")
    widest = ",-prefer-256-bit" if x86 else ""  # use AVX-512 where there is any
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten() + widest,
        opt=3,
        reloc="static" if x86 else "default",
        codemodel="jitdefault",
        jit=True,
    )


def _load(module: str, workspace: Any) -> dict[str, Any]:
    import llvmlite
    import llvmlite.binding as llvm

    request = pickle.dumps((module, workspace))
    host = llvmlite.__version__, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    key = hashlib.sha256(repr((host, workspace)).encode())
    for source in sources(module):
        key.update(source.read_bytes())
    name = f"{module}-{key.hexdigest()[:24]}.bin"
    stored = cached(name, partial(_run_compiler, request), while_compiling.get())
    libraries, externals, objects = pickle.loads(stored)

    for package, file in libraries:
        llvm.load_library_permanently(str(package_folder(package) / file))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    for symbol in externals:
        if llvm.address_of_symbol(symbol) is None:
            if symbol not in RAISING_HELPERS and not symbol.startswith(("Py", "_Py")):
                raise RunError(f"the kernels of {module} call {symbol}, which no library has")
            llvm.add_symbol(symbol, ctypes.cast(ctypes.CDLL(None).abort, ctypes.c_void_p).value)
    for _, code in objects.values():
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return {
        entry: _PROTOTYPE(engine.get_function_address(symbol))
        for entry, (symbol, _) in objects.items()
    }


def _run_compiler(request: bytes) -> bytes:
    import subprocess

    environment = os.environ | {
        "NUMBA_DISABLE_JIT": "0",
        "PYTHONPATH": os.pathsep.join([str(_ROOT), *filter(None, sys.path)]),
    }
    command = [sys.executable, "-P", "-m", "kdvrun.schemes.native.compiler"]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, start_new_session=True
    ) as compiler:
        try:
            pending: bytes | None = request
            while True:
                try:
                    code, complaint = compiler.communicate(pending, timeout=0.1)
                    break
                except subprocess.TimeoutExpired:
                    pending = None
                    while_compiling.get()()
        finally:
            compiler.kill()
    if compiler.returncode != 0:
        raise RunError(f"Numba could not compile the kernels:\n{complaint.decode()[-4000:]}")
    return code
