"""Starting another Python that imports what this one does."""

import os
import sys
from pathlib import Path


def python_command(module: str, *arguments: object) -> list[str]:
    """Runs the module's `main`. PYTHONPATH would put packages ahead of the standard library."""
    paths, root = [os.path.abspath(path) for path in sys.path], str(Path(__file__).parents[3])
    if root not in paths:
        paths.insert(0, root)
    program = f"import sys; sys.path[:] = {paths!r}; from {module} import main; main()"
    return [sys.executable, "-P", "-u", "-c", program, *map(str, arguments)]
