"""The command line. Each command imports what it needs when it runs, so that help is quick."""

import os
import sys
from typing import Annotated

import typer

from kdvrun.cli import (
    catalogue,
    converge,
    ensemble,
    modes,
    pictures,
    reproduce,
    run,
    solitons,
    symmetry,
)
from kdvrun.cli.common import examples, guarded
from kdvrun.version import __version__

app = typer.Typer(
    name="kdvrun",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for module in (run, ensemble, catalogue, reproduce, converge, symmetry, solitons, modes, pictures):
    for name, command in module.COMMANDS.items():
        app.command(name)(guarded(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"kdvrun {__version__}")
        raise typer.Exit


@app.callback()
@examples("table 4", "run zk", "new wave.yaml && kdvrun run wave.yaml")
def _main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Run experiments on the Korteweg-de Vries equation, u_t + (c + a u) u_x + b u_xxx = 0.

    `kdvrun list terms` shows the further terms that it takes.

    Exit status: 0 done, 1 a case failed, 2 bad input, 130 interrupted.
    """


def main() -> None:
    """Set up the process and run the command line."""
    # Neither pydantic's plugins nor BLAS threads are used, and both slow every start.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Tables hold signs such as Δ, which must not end the command on a terminal that lacks them.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="kdvrun")
