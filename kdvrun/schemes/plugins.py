"""Users' own schemes: by a call, by an entry point, or from a file."""

import hashlib
import importlib.util
import re
import sys
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from kdvrun.errors import InputError
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.base import Scheme

ENTRY_POINT_GROUP = "kdvrun.schemes"

SchemeType = TypeVar("SchemeType", bound=type[Scheme])

_BUILT_IN = frozenset(SCHEMES)
_NAME = re.compile(r"[A-Za-z][\w-]{0,39}")
_broken: dict[str, str] = {}
"""Why each entry point that could not be loaded failed, by its name."""


def register_scheme(scheme: SchemeType) -> SchemeType:
    """Make a subclass of `Scheme` available to configs under its `name`. Also a decorator."""
    if not (isinstance(scheme, type) and issubclass(scheme, Scheme)):
        raise InputError(f"{scheme!r} is not a scheme; write a subclass of kdvrun.Scheme")
    name = getattr(scheme, "name", None)
    title = scheme.__name__
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f'{title} needs a short name of letters and digits: add name = "mine"')
    if name.lower() in _BUILT_IN and SCHEMES.get(name) is not scheme:
        raise InputError(f"{title} has the name of the built-in scheme '{name}'; choose another")
    if scheme.step is Scheme.step and scheme.stepper is Scheme.stepper:
        raise InputError(f"{title} needs a method step(self, problem, state, t, dt)")
    scheme_class: type[Scheme] = scheme  # mypy cannot read model_fields through the TypeVar
    if reserved := {"name", "label"} & set(scheme_class.model_fields):
        raise InputError(
            f"{title} annotates `{reserved.pop()}`, which makes it an option; drop the annotation"
        )
    scheme.model_rebuild()
    SCHEMES[name] = scheme
    return scheme


def load_plugin(path: Path) -> None:
    """Run a Python file and register the named schemes that it defines."""
    import cloudpickle

    if not path.is_file() or path.suffix != ".py":
        raise InputError(f"the plugin {path} is not a Python file; give the path of a FILE.py")
    module = _run_as_module(path)
    cloudpickle.register_pickle_by_value(module)  # workers need no copy of the file
    defined = [
        item
        for item in vars(module).values()
        if isinstance(item, type)
        and issubclass(item, Scheme)
        and item.__module__ == module.__name__
    ]
    if not defined:
        raise InputError(f"the plugin {path} defines no scheme; write a subclass of kdvrun.Scheme")
    # Classes without a name are taken for base classes. If all lack one, registering says so.
    to_register = [scheme for scheme in defined if "name" in vars(scheme)]
    if not to_register:
        to_register = defined
    for scheme in to_register:
        register_scheme(scheme)


def _run_as_module(path: Path) -> ModuleType:
    """Run a plugin's file as a module with a name of its own. It may import the files beside it."""
    file = path.resolve()
    name = "kdvrun_plugin_" + hashlib.sha256(bytes(file)).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    sys.path.append(str(file.parent))
    try:  # compiled afresh: a .pyc file can miss an edit made within the same second
        exec(compile(path.read_bytes(), str(file), "exec"), vars(module))
    except Exception as error:
        raise InputError(f"the plugin {path} failed to load: {describe(error)}") from error
    return module


def users_scheme_name(kind: type) -> str | None:
    """The name of a scheme class that was defined outside kdvrun. None for any other class."""
    if Scheme not in kind.__mro__ or kind.__module__.partition(".")[0] == "kdvrun":
        return None
    return getattr(kind, "name", kind.__name__)


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's own code that it passed."""
    package = str(Path(__file__).parent.parent)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((package, "<", sys.prefix, sys.base_prefix))
        and not frame.filename.endswith(".pyx")  # libraries give these without their folder
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


@cache
def _load_entry_points() -> None:
    """Register the schemes of installed packages, once."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry.load()
            if isinstance(loaded, type):  # a module registers its own
                register_scheme(loaded)
        except Exception as error:
            _broken[entry.name] = f"its entry point {entry.value} failed: {describe(error)}"


def all_schemes() -> dict[str, type[Scheme]]:
    """Every scheme by its name: the built-in, the registered and those of installed packages."""
    _load_entry_points()
    return SCHEMES


def broken_schemes() -> dict[str, str]:
    """Why the entry points that could not be loaded failed, by name."""
    _load_entry_points()
    return _broken
