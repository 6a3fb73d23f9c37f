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
from typing import Any

import numpy as np


@cache
def _library_folders() -> tuple[str, ...]:
    standard = (sysconfig.get_path(name) for name in ("stdlib", "platstdlib"))
    return (*standard, *site.getsitepackages(), site.getusersitepackages())


def is_users(module: str | None) -> bool:
    """Whether a module is a script, a notebook or a file that no installer put in place."""
    top = (module or "").partition(".")[0]
    if top == "kdvrun" or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return top == "__main__" or not str(file).startswith(_library_folders())


def fingerprint(scheme: type) -> str:
    """Installed packages count by their names, except those that the scheme itself is from."""
    homes = {kind.__module__.partition(".")[0] for kind in scheme.__mro__}
    walker = _Walker(homes - {"kdvrun", "pydantic", *sys.stdlib_module_names})
    digest = hashlib.sha256()
    seen: dict[int, Any] = {}
    stack: list[Any] = [scheme]
    while stack:
        value = stack.pop()
        if isinstance(value, int):
            digest.update(f"{value:x},".encode())
        elif isinstance(value, float | complex | str | bytes | None):
            digest.update(ascii(value).encode())
        elif id(value) not in seen:
            seen[id(value)] = value  # held, so that its id is not used again
            stack += walker.parts(value)
        elif isinstance(value, tuple | frozenset):  # Python shares equal constants at will
            stack += walker.parts(value)
    return digest.hexdigest()


class _Walker:
    def __init__(self, homes: set[str]) -> None:
        self._homes = homes

    def _follows(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] in self._homes or is_users(module)

    def parts(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray | np.generic):
            if value.dtype.hasobject:
                return [value.tolist()]
            return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, tuple | list):
            return [len(value), *value]
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_names, value.co_consts, value.co_varnames]
        if isinstance(value, types.ModuleType):
            return self._members(vars(value)) if self._follows(value.__name__) else [value.__name__]
        if isinstance(value, type):
            if self._follows(value.__module__):
                return [*self._members(vars(value)), value.__bases__]
            return [value.__module__, value.__qualname__]
        if isinstance(value, types.FunctionType) and self._follows(
            value.__globals__.get("__name__")
        ):
            return self._function(value)
        return self._object(value)

    def _members(self, namespace: Any) -> list[Any]:
        """Of a class or a module, without what Python and pydantic put there."""
        return [
            (name, member)
            for name, member in namespace.items()
            if not name.startswith(("__", "_abc"))
            or isinstance(member, types.FunctionType)
            or name == "__private_attributes__"
        ]

    def _function(self, function: types.FunctionType) -> list[Any]:
        parts = [function.__code__, function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                parts.append(cell.cell_contents)
        for instruction in _instructions(function.__code__):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                parts.append(function.__globals__.get(instruction.argval))
            elif instruction.opname == "IMPORT_NAME":
                parts += self._source(instruction.argval, function.__globals__.get("__package__"))
        return parts

    def _source(self, name: str, package: str | None) -> list[Any]:
        """Of a module that a function imports when it runs, and so may not be loaded yet."""
        top = name.partition(".")[0]
        if top == "kdvrun" or top in sys.stdlib_module_names:
            return []
        with suppress(ImportError, ValueError, OSError):
            spec = top and importlib.util.find_spec(top)
            spec = spec or (package and importlib.util.find_spec(package))
            if spec and spec.origin and not spec.origin.startswith(_library_folders()):
                file = Path(spec.origin)
                files = sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]
                return [path.read_bytes() for path in files]
        return []

    def _object(self, value: Any) -> list[Any]:
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        for name in ("py_func", "__wrapped__"):  # Numba's functions, and those of decorators
            with suppress(Exception):
                if isinstance(inner := getattr(value, name), types.FunctionType):
                    return [inner, getattr(value, "targetoptions", {}).get("fastmath")]
        if isinstance(value, types.FunctionType):
            return [value.__module__, value.__qualname__]
        try:
            recipe = value.__reduce_ex__(4)
            if isinstance(recipe, str):
                return [recipe]
            return [list(part) if isinstance(part, Iterator) else part for part in recipe]
        except Exception:  # an open file, a lock: whatever pickle would refuse
            return [type(value)]


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)
