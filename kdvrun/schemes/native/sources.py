"""The files that decide what a module of kernels compiles to, found without importing them."""

import hashlib
import re
from importlib.util import find_spec
from pathlib import Path

from kdvrun.errors import RunError

# "from MODULE import MEMBERS", where the members may be in brackets, or "import MODULE"
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*|.*)|import ([\w.]+))", re.MULTILINE)
_VERSION = re.compile(r"""version_*\W+["'](\d+\.\d+)""")
_COMPILED_IN = ("numba", "rocket_fft")  # packages whose code becomes part of a kernel


def package_folder(name: str) -> Path:
    """Where a package is installed, found without importing it."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise RunError(f"the package {name} is missing; install kdvrun again with pip")
    return Path(spec.origin).parent


def release(package: str) -> str | None:
    """The first two numbers of a package's version, such as "0.68". None if they are not found."""
    for file in package_folder(package).glob("_version.py"):
        if found := _VERSION.search(file.read_text(encoding="utf-8")):
            return found[1]
    return None


def _imported_names(source: Path) -> set[str]:
    """Every dotted name that may be a module which `source` imports."""
    names = set()
    for from_module, members, plain_module in _IMPORT.findall(source.read_text(encoding="utf-8")):
        if plain_module:
            names.add(plain_module)
        else:
            names.add(from_module)
            names.update(f"{from_module}.{member}" for member in re.findall(r"\w+", members))
    return names


def sources(module: str) -> list[Path]:
    """The files of a module, its imports from its own package, the compiler, and versions."""
    top = module.partition(".")[0]
    folder = package_folder(top).parent
    found = set()
    pending = [module]
    while pending:
        source = folder / f"{pending.pop().replace('.', '/')}.py"
        if source not in found and source.is_file():
            found.add(source)
            pending += [name for name in _imported_names(source) if name.startswith(f"{top}.")]
    files = sorted(found) + sorted(Path(__file__).parent.glob("*.py"))
    for package in _COMPILED_IN:
        files += package_folder(package).glob("_version.py")
    return files


def digest(module: str, *more: object) -> str:
    """A hash of a module's sources, and of whatever else decides its code."""
    key = hashlib.sha256(repr(more).encode())
    for source in sources(module):
        key.update(source.read_bytes())
    return key.hexdigest()[:24]
