"""Users' own schemes: by a call, by an entry point, or from a file."""

import hashlib
import importlib.util
import re
import sys
import traceback
from functools import cache
from pathlib import Path
from typing import TypeVar

from kdvrun.errors import InputError
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.base import Scheme

ENTRY_POINT_GROUP = "kdvrun.schemes"

SchemeType = TypeVar("SchemeType", bound=type[Scheme])

_BUILT_IN = frozenset(SCHEMES)
_broken: dict[str, str] = {}


def register_scheme(scheme: SchemeType) -> SchemeType:
    """Make a subclass of `Scheme` available to configs under its `name`. Also a decorator."""
    if not (isinstance(scheme, type) and issubclass(scheme, Scheme)):
        raise InputError(f"{scheme!r} is not a scheme; write a subclass of kdvrun.Scheme")
    name, title = getattr(scheme, "name", None), scheme.__name__
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]{0,39}", name):
        raise InputError(f'{title} needs a short name of letters and digits: add name = "mine"')
    if name.lower() in _BUILT_IN and SCHEMES.get(name) is not scheme:
        raise InputError(f"{title} has the name of the built-in scheme '{name}'; choose another")
    if scheme.step is Scheme.step and scheme.stepper is Scheme.stepper:
        raise InputError(f"{title} needs a method step(self, problem, state, t, dt)")
    kind: type[Scheme] = scheme
    if taken := {"name", "label"} & set(kind.model_fields):
        raise InputError(
            f"{title} annotates `{taken.pop()}`, which makes it an option; drop the annotation"
        )
    scheme.model_rebuild()
    SCHEMES[name] = scheme
    return scheme


def load_plugin(path: Path) -> None:
    """Run a Python file and register the named schemes that it defines."""
    import cloudpickle

    if not path.is_file() or path.suffix != ".py":
        raise InputError(f"the plugin {path} is not a Python file; give the path of a FILE.py")
    name = "kdvrun_plugin_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path.resolve())
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))
    try:  # compiled afresh: a .pyc file can miss an edit made within the same second
        exec(compile(path.read_bytes(), str(path.resolve()), "exec"), vars(module))
    except Exception as error:
        raise InputError(f"the plugin {path} failed to load: {describe(error)}") from error
    cloudpickle.register_pickle_by_value(module)  # workers need no copy of the file
    found = [
        item
        for item in vars(module).values()
        if isinstance(item, type) and issubclass(item, Scheme) and item.__module__ == name
    ]
    if not found:
        raise InputError(f"the plugin {path} defines no scheme; write a subclass of kdvrun.Scheme")
    for scheme in [scheme for scheme in found if "name" in vars(scheme)] or found:
        register_scheme(scheme)


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's own code that it passed."""
    package = str(Path(__file__).parent.parent)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((package, "<", sys.prefix, sys.base_prefix))
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


@cache
def _load_entry_points() -> None:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            if isinstance(loaded := entry.load(), type):  # a module registers its own
                register_scheme(loaded)
        except Exception as error:
            _broken[entry.name] = f"its entry point {entry.value} failed: {describe(error)}"


def all_schemes() -> dict[str, type[Scheme]]:
    """The registry, with the schemes of installed packages."""
    _load_entry_points()
    return SCHEMES


def broken_schemes() -> dict[str, str]:
    """Why the entry points that could not be loaded failed, by name."""
    _load_entry_points()
    return _broken
