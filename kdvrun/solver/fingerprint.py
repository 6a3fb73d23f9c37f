"""A digest of a user's scheme: its code, and the code and the data that it refers to.

It is the same in every process, and ignores comments and where the file lies. It cannot see the
contents of files that the scheme reads as it runs.
"""

import dis
import hashlib
import importlib.util
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_PICKLE_PROTOCOL = 4  # a fixed one, so that the digest does not follow Python's default


@cache
def _library_folders() -> tuple[str, ...]:
    """The folders of the standard library and of installed packages."""
    standard = (sysconfig.get_path(name) for name in ("stdlib", "platstdlib"))
    return (*standard, *site.getsitepackages(), site.getusersitepackages())


def _top_package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _is_kdvrun_or_standard(package: str) -> bool:
    return package == "kdvrun" or package in sys.stdlib_module_names


def is_users_module(module: str | None) -> bool:
    """Whether a module is a script, a notebook or a file that no installer put in place."""
    package = _top_package(module)
    if _is_kdvrun_or_standard(package):
        return False
    if package == "__main__":
        return True
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return not str(file).startswith(_library_folders())


def fingerprint(scheme: type) -> str:
    """The SHA-256 of a scheme class and of all that can be reached from it.

    Installed packages count only by their names, except those that the scheme itself is from.
    """
    packages = {_top_package(kind.__module__) for kind in scheme.__mro__}
    splitter = _Splitter(packages - {"kdvrun", "pydantic", *sys.stdlib_module_names})
    return _digest(scheme, splitter, seen={})


class _Seen(NamedTuple):
    """An object that has been met. It is held, so that no other is given its id."""

    number: int
    """How many were met before it."""
    value: Any


def _digest(root: Any, splitter: "_Splitter", seen: dict[int, _Seen]) -> str:
    """The SHA-256 of all that can be reached from a value. `seen` has the objects met, by id."""
    digest = hashlib.sha256()
    stack = [root]
    while stack:
        value = stack.pop()
        if isinstance(value, int):  # in hexadecimal, since Python limits decimal digits
            digest.update(f"{value:x},".encode())
        elif isinstance(value, float | complex | str | bytes | None):
            digest.update(f"{value!a},".encode())
        elif id(value) in seen:  # it matters which of the earlier objects stands here
            digest.update(f"@{seen[id(value)].number},".encode())
        elif isinstance(value, set | frozenset):
            # A set's order differs among processes, so each item is digested by itself.
            with_set = seen | {id(value): _Seen(len(seen), value)}
            stack.append(tuple(sorted(_digest(item, splitter, dict(with_set)) for item in value)))
        elif isinstance(value, tuple | types.CodeType):
            stack += splitter.parts(value)  # not remembered: Python shares equal constants at will
        else:
            seen[id(value)] = _Seen(len(seen), value)
            stack += splitter.parts(value)
    return digest.hexdigest()


class _Splitter:
    """Splits a value into the simpler values that decide how it behaves."""

    def __init__(self, scheme_packages: set[str]) -> None:
        self._scheme_packages = scheme_packages

    def _looks_inside(self, module: str | None) -> bool:
        """Whether what this module defines counts by its contents, and not just by its name."""
        return _top_package(module) in self._scheme_packages or is_users_module(module)

    def parts(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray | np.generic):
            if value.dtype.hasobject:
                return [value.tolist()]
            return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, tuple | list):
            return [len(value), *value]
        if isinstance(value, dict):
            return [len(value), *value.items()]
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_names, value.co_consts, value.co_varnames]
        if isinstance(value, types.ModuleType):
            if self._looks_inside(value.__name__):
                return _members(value)
            return [value.__name__]
        if isinstance(value, type):
            if self._looks_inside(value.__module__):
                return [*_members(value), value.__bases__]
            return [value.__module__, value.__qualname__]
        if isinstance(value, types.FunctionType):
            module = value.__globals__.get("__name__")  # a decorator may have changed __module__
            if self._looks_inside(module):
                return _function_parts(value)
        return _object_parts(value)


def _members(owner: type | types.ModuleType) -> list[Any]:
    """The names and values in a class or a module, without what Python and pydantic put there."""
    return [
        (name, member)
        for name, member in vars(owner).items()
        if not name.startswith(("__", "_abc"))
        or isinstance(member, types.FunctionType)
        or name == "__private_attributes__"
    ]


def _function_parts(function: types.FunctionType) -> list[Any]:
    """A function's code and defaults, and the variables and the modules that it uses."""
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is still empty
            parts.append(cell.cell_contents)
    for instruction in _instructions(function.__code__):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            parts.append(function.__globals__.get(instruction.argval))
        elif instruction.opname == "IMPORT_NAME":
            parts += _imported_sources(instruction.argval, function.__globals__.get("__package__"))
    return parts


def _imported_sources(module: str, importing_package: str | None) -> list[Any]:
    """The source files of a user's module that a function imports when it runs.

    Such a module may not be loaded yet, so it counts by its text, with the whole of its package.
    """
    package = _top_package(module)
    if _is_kdvrun_or_standard(package):
        return []
    try:
        spec = importlib.util.find_spec(package) if package else None
        if spec is None and importing_package:  # the import may be relative
            spec = importlib.util.find_spec(importing_package)
        if spec is None or not spec.origin or spec.origin.startswith(_library_folders()):
            return []
        file = Path(spec.origin)
        files = sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]
        return [path.read_bytes() for path in files]
    except (ImportError, ValueError, OSError):
        return []


def _object_parts(value: Any) -> list[Any]:
    """The function that an object wraps, or else what pickle would store of it."""
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    for name in ("py_func", "__wrapped__"):  # Numba's functions, and those of decorators
        with suppress(Exception):
            wrapped = getattr(value, name)
            if isinstance(wrapped, types.FunctionType):
                return [wrapped, getattr(value, "targetoptions", {}).get("fastmath")]
    if isinstance(value, types.FunctionType):
        return [value.__module__, value.__qualname__]
    try:
        reduced = value.__reduce_ex__(_PICKLE_PROTOCOL)
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
    except Exception:  # an open file, a lock: whatever pickle would refuse
        return [type(value)]


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """The bytecode of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)
