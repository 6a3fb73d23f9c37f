"""The files that decide what a module of kernels compiles to, found without importing them."""

import hashlib
import re
from importlib.util import find_spec
from pathlib import Path

from kdvrun.errors import RunError

_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*|.*)|import ([\w.]+))", re.MULTILINE)
_COMPILED_IN = ("numba", "rocket_fft")


def package_folder(name: str) -> Path:
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise RunError(f"the package {name} is missing; install kdvrun again with pip")
    return Path(spec.origin).parent


def release(package: str) -> str | None:
    """The first two numbers of an installed version."""
    for file in package_folder(package).glob("_version.py"):
        if found := re.search(r"""version_*\W+["'](\d+\.\d+)""", file.read_text(encoding="utf-8")):
            return found[1]
    return None


def _imported_names(source: Path) -> set[str]:
    """Every dotted name that may be a module which `source` imports."""
    names = set()
    for module, members, plain in _IMPORT.findall(source.read_text(encoding="utf-8")):
        names.add(module or plain)
        names.update(f"{module}.{member}" for member in re.findall(r"\w+", members))
    return names


def sources(module: str) -> list[Path]:
    """The module, what it imports from its top package, the compiler, and version files."""
    top = module.partition(".")[0]
    folder = package_folder(top).parent
    found, pending = set(), [module]
    while pending:
        source = folder / f"{pending.pop().replace('.', '/')}.py"
        if source not in found and source.is_file():
            found.add(source)
            pending += [name for name in _imported_names(source) if name.startswith(f"{top}.")]
    versions = [file for name in _COMPILED_IN for file in package_folder(name).glob("_version.py")]
    return [*sorted(found), *sorted(Path(__file__).parent.glob("*.py")), *versions]


def digest(module: str, *more: object) -> str:
    """Of a module's sources, and of whatever else decides its code."""
    key = hashlib.sha256(repr(more).encode())
    for source in sources(module):
        key.update(source.read_bytes())
    return key.hexdigest()[:24]
