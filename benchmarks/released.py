"""The first release, 4b0384b, as a contender. It comes from this repository's history."""

import io
import os
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

COMMIT = "4b0384b"
_ROOT = Path(__file__).parent.parent


@cache
def released_python() -> tuple[list[str], dict[str, str]]:
    """The start of a command, and its environment, that run Python with that release's kdvrun."""
    folder = _ROOT / "build" / COMMIT
    if not (folder / "pyproject.toml").exists():
        command = ["git", "-C", str(_ROOT), "archive", COMMIT]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
    return [sys.executable, "-P"], os.environ | {"PYTHONPATH": str(folder)}
