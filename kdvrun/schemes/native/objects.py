"""Loads stored object code without Numba, having it compiled first if this machine has not yet."""

import ctypes
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.schemes.native.abi import Binder, words
from kdvrun.schemes.native.cache import cached
from kdvrun.schemes.native.child import python_command
from kdvrun.schemes.native.sources import digest, package_folder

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

_PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int64,
    ctypes.c_void_p,
    ctypes.c_double,
    ctypes.c_double,
    ctypes.c_int64,
    ctypes.c_int64,
)
_engines: list[Any] = []  # they own the machine code


class Unusable(Exception):
    """Kernels cannot be loaded this way here."""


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


@contextmanager
def _or_unusable(kind: type[Exception] = Exception) -> Iterator[None]:
    try:
        yield
    except kind as error:
        raise Unusable(f"{type(error).__name__}: {error}") from error


def load(module: str, workspace: Any, waiting: Callable[[], None]) -> Binder:
    with _or_unusable():
        import llvmlite
        import llvmlite.binding as llvm

        processor = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    name = f"{module}-{digest(module, workspace, llvmlite.__version__, processor)}.bin"
    stored = cached(name, partial(_run_compiler, (module, workspace), waiting), waiting)
    with _or_unusable():
        entries = _link(*pickle.loads(stored))

    def bind(work: Any) -> dict[str, Any]:
        table = np.fromiter(words(work), np.int64).ctypes.data_as(ctypes.c_void_p)
        return {entry: partial(function, table) for entry, function in entries.items()}

    return bind


def _link(library: str, externals: list[str], objects: dict[str, Any]) -> dict[str, Any]:
    import llvmlite.binding as llvm

    if library:
        llvm.load_library_permanently(str(package_folder("rocket_fft") / library))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    for symbol in externals:
        if llvm.address_of_symbol(symbol) is None:
            if symbol not in RAISING_HELPERS and not symbol.startswith(("Py", "_Py")):
                raise LookupError(f"no library has {symbol}")
            llvm.add_symbol(symbol, ctypes.cast(ctypes.CDLL(None).abort, ctypes.c_void_p).value)
    for _, code in objects.values():
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return {
        entry: _PROTOTYPE(engine.get_function_address(symbol))
        for entry, (symbol, _) in objects.items()
    }


def _run_compiler(request: Any, waiting: Callable[[], None]) -> bytes:
    """The user's settings for Numba, in the environment or the working folder, do not reach it."""
    import subprocess
    from tempfile import TemporaryFile

    settings = ("NUMBA_", "ROCKET_FFT_")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(settings)}
    with _or_unusable(OSError), TemporaryFile() as exchange, TemporaryFile() as log:
        pickle.dump(request, exchange)
        exchange.seek(0)
        with subprocess.Popen(
            python_command("kdvrun.schemes.native.compiler", exchange.fileno(), os.getpid()),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
            pass_fds=[exchange.fileno()],
            cwd=Path(__file__).parent,
            env=environment,
            start_new_session=True,
        ) as compiler:
            try:
                while True:
                    try:
                        status = compiler.wait(0.1)
                        break
                    except subprocess.TimeoutExpired:
                        waiting()
            finally:
                compiler.kill()
        if status != 0:
            log.seek(0)
            lines = log.read().decode(errors="replace").strip().splitlines()
            raise Unusable(lines[-1][:200] if lines else f"its compiler ended with {status}")
        exchange.seek(0)
        return exchange.read()
