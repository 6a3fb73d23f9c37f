"""Loads stored object code without Numba, having it compiled first if this machine has not yet."""

import ctypes
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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

# entry(table of words, t0, dt, first, count), which returns an integer
_PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int64,
    ctypes.c_void_p,
    ctypes.c_double,
    ctypes.c_double,
    ctypes.c_int64,
    ctypes.c_int64,
)
_engines: list[Any] = []  # they own the machine code
_POLL_SECONDS = 0.1  # between calls of `waiting`, so that a stop is noticed soon
_REASON_CHARACTERS = 200  # of the compiler's last line, which goes into a warning


class Compiled(NamedTuple):
    """What the compiler makes of a module of kernels, and what is stored."""

    fft_library: str | None
    """The file name of rocket-fft's library, if the code calls it."""
    externals: list[str]
    """The symbols that the code needs from the process that loads it."""
    objects: dict[str, tuple[str, bytes]]
    """For each entry, its symbol and its object code."""


class Unusable(Exception):
    """Kernels cannot be loaded this way here."""


def target_machine() -> Any:
    """LLVM's description of this processor."""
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
    """Turn exceptions of a kind into `Unusable`."""
    try:
        yield
    except kind as error:
        raise Unusable(f"{type(error).__name__}: {error}") from error


def load(module: str, workspace: Any, waiting: Callable[[], None]) -> Binder:
    """Load a module of kernels for workspaces of this type, or raise `Unusable`."""
    with _or_unusable():
        import llvmlite
        import llvmlite.binding as llvm

        processor = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    name = f"{module}-{digest(module, workspace, llvmlite.__version__, processor)}.bin"
    stored = cached(name, partial(_run_compiler, (module, workspace), waiting), waiting)
    with _or_unusable():
        entries = _link(pickle.loads(stored))

    def bind(work: Any) -> dict[str, Any]:
        table = np.fromiter(words(work), np.int64).ctypes.data_as(ctypes.c_void_p)
        return {entry: partial(function, table) for entry, function in entries.items()}

    return bind


def _link(compiled: Compiled) -> dict[str, Any]:
    """Put object code into this process, and return its entries as functions."""
    import llvmlite.binding as llvm

    if compiled.fft_library:
        llvm.load_library_permanently(str(package_folder("rocket_fft") / compiled.fft_library))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    for symbol in compiled.externals:
        if llvm.address_of_symbol(symbol) is None:
            if symbol not in RAISING_HELPERS and not symbol.startswith(("Py", "_Py")):
                raise LookupError(f"no library has {symbol}")
            # Only the raising of an exception would call it, so any address will do.
            llvm.add_symbol(symbol, ctypes.cast(ctypes.CDLL(None).abort, ctypes.c_void_p).value)
    for _, code in compiled.objects.values():
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return {
        entry: _PROTOTYPE(engine.get_function_address(symbol))
        for entry, (symbol, _) in compiled.objects.items()
    }


def _run_compiler(request: Any, waiting: Callable[[], None]) -> bytes:
    """Run `compiler` on a module's name and a workspace, and return the pickled `Compiled`.

    The user's settings for Numba, in the environment or the working folder, do not reach it.
    """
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
                status = _exit_status(compiler, waiting)
            finally:
                compiler.kill()
        if status != 0:
            log.seek(0)
            lines = log.read().decode(errors="replace").strip().splitlines()
            if not lines:
                raise Unusable(f"its compiler ended with {status}")
            raise Unusable(lines[-1][:_REASON_CHARACTERS])
        exchange.seek(0)
        return exchange.read()


def _exit_status(process: Any, waiting: Callable[[], None]) -> int:
    """Wait for a process to end, and call `waiting` now and then."""
    from subprocess import TimeoutExpired

    while True:
        try:
            return process.wait(_POLL_SECONDS)
        except TimeoutExpired:
            waiting()
