"""The configs that come with kdvrun."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from kdvrun.errors import InputError, unknown
from kdvrun.storage.locking import write_text


@cache
def bundled_configs() -> dict[str, Path]:
    """The path of each bundled config by its name: the paper's first, then the examples."""
    package = Path(__file__).parent.parent
    folder = package / "bundled"  # where a wheel has them
    if not folder.is_dir():
        folder = package.parent / "configs"  # where a checkout has them
    paths = [*sorted(folder.glob("*.yaml")), *sorted(folder.glob("examples/*.yaml"))]
    return {path.stem: path for path in paths}


def find_config(name: str | Path) -> Path:
    """The file of that path, or else the bundled config of that name."""
    path = Path(name)
    with suppress(OSError, ValueError):  # a name that is too long for a path, or holds a NUL
        if path.exists() and not path.is_dir():
            return path
    configs = bundled_configs()
    if str(path.parent) in (".", "examples") and path.name in configs:
        return configs[path.name]
    raise InputError(
        f"there is no config file {str(name)[:200]}, and it is an "
        + unknown("bundled config", path.stem, configs)
    )


def title(path: Path) -> str:
    """The first line of a bundled config, which says what it is."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def copy_config(name: str, target: Path, replace: bool) -> list[Path]:
    """Copy a bundled config, and the data file of the same name if it has one."""
    configs = bundled_configs()
    if name not in configs:
        raise InputError(unknown("bundled config", name, configs))
    copies = {target: configs[name]}
    data = configs[name].with_suffix(".csv")
    if data.exists():
        copies[target.with_name(data.name)] = data
    for path, source in copies.items():
        if replace or not path.exists():
            continue
        # The data file may be there already, from an earlier copy of the config.
        if path == target or path.read_bytes() != source.read_bytes():
            raise InputError(f"{path} exists; choose another name, or replace it with --force")
    target.parent.mkdir(parents=True, exist_ok=True)
    for path, source in copies.items():
        write_text(path, source.read_text(encoding="utf-8"))
    return list(copies)
