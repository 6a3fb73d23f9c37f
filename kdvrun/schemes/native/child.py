"""Starting another Python that imports what this one does."""

import os
import sys
from pathlib import Path


def python_command(module: str, *arguments: object) -> list[str]:
    """The command that runs a module's `main` with this process's import path.

    The path is set in the program, since PYTHONPATH would put packages ahead of the standard
    library.
    """
    paths = [os.path.abspath(path) for path in sys.path]
    root = str(Path(__file__).parents[3])  # the folder that holds kdvrun
    if root not in paths:
        paths.insert(0, root)
    program = f"import sys; sys.path[:] = {paths!r}; from {module} import main; main()"
    return [sys.executable, "-P", "-u", "-c", program, *map(str, arguments)]
