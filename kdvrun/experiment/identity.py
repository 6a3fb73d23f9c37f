"""A result's file name, which changes whenever anything that shapes its numbers does."""

import hashlib
import inspect
import json
import re
import sys
import types
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.config.settings import Settings

_PACKAGE = Path(__file__).parent.parent
_SOLVER_SOURCES = (
    *("equation.py", "symmetry.py", "interpolation.py", "resultfile.py"),
    *(f"{folder}/**/*.py" for folder in ("solutions", "schemes", "config", "experiment")),
)


@cache
def solver_digest() -> str:
    """Of all the source that a result depends on."""
    digest = hashlib.sha256()
    for pattern in _SOLVER_SOURCES:
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _is_library(name: str | None) -> bool:
    top = (name or "").partition(".")[0]
    return top in sys.stdlib_module_names or top in ("kdvrun", "numpy", "scipy", "pydantic")


def _ingredients(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    """The code of a user's class, and the code and the data that it refers to."""
    if isinstance(value, int | float | complex | str | bytes | None):
        yield value
    elif isinstance(value, np.ndarray | np.generic):
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif id(value) not in seen:
        seen[id(value)] = value
        for part in _parts(getattr(value, "py_func", value)):  # Numba keeps the function there
            yield from _ingredients(part, seen)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, staticmethod | classmethod | types.MethodType):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, types.ModuleType):
        with suppress(OSError, TypeError):
            return [value.__name__ if _is_library(value.__name__) else inspect.getsource(value)]
        return [value.__name__]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if isinstance(value, types.FunctionType) and not _is_library(value.__module__):
        used = [value.__globals__.get(name) for name in _names(value.__code__)]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells]
    if isinstance(value, type) and not _is_library(value.__module__):
        own = [pair for pair in vars(value).items() if not pair[0].startswith(("__", "_abc"))]
        return [*own, vars(value).get("__init__"), vars(value).get("__call__"), value.__bases__]
    if not _is_library(type(value).__module__):
        return [type(value), getattr(value, "__dict__", None)]
    return [getattr(value, "__qualname__", None), getattr(value, "__name__", None)]


def _names(code: types.CodeType) -> list[str]:
    inner = [item for item in code.co_consts if isinstance(item, types.CodeType)]
    return [*code.co_names, *(name for item in inner for name in _names(item))]


@cache
def _scheme_digest(scheme: type) -> str:
    return hashlib.sha256(repr(list(_ingredients(scheme, {}))).encode()).hexdigest()


def forget_schemes() -> None:
    """Look at users' schemes afresh: a notebook may have changed what they refer to."""
    _scheme_digest.cache_clear()


def file_name(settings: Settings) -> str:
    """The reference is left out, since it changes only how a result is measured."""
    described = settings.to_config() | {"initial": settings.initial.identity(), "reference": None}
    code = solver_digest(), _scheme_digest(type(settings.scheme))
    digest = hashlib.sha256(json.dumps([described, code], sort_keys=True).encode()).hexdigest()
    ascii_label = unicodedata.normalize("NFKD", settings.label).encode("ascii", "ignore").decode()
    slug = re.sub(r"[^a-z0-9]+", "-", ascii_label.lower())[:48].strip("-") or "case"
    size = f"-n{settings.domain.points}" if settings.domain.points else ""
    return f"{slug}{size}-{digest[:12]}.h5"
