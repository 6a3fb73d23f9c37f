"""The options, the output and the exit statuses that the commands share."""

import functools
import inspect
import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TypeAlias, TypeVar

import typer

from kdvrun.errors import InputError, RunError

if TYPE_CHECKING:
    from kdvrun.experiment.batch import RunOptions
    from kdvrun.report.tables.table import Table

Command = TypeVar("Command", bound=Callable[..., None])
Commands: TypeAlias = dict[str, Callable[..., None]]

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

Config = Annotated[
    str, typer.Argument(metavar="CONFIG", help="A YAML file, or a bundled name such as zk.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder for results.  [default: results/NAME]"),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; may be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON records in place of a table.")]
Files = Annotated[bool, typer.Option("--json", help="Print the files written as JSON records.")]

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use.  [default: the cores available]")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the cases on this Dask scheduler.")
]
Force = Annotated[bool, typer.Option("--force", help="Compute again what is already there.")]
Plugin = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE.py", help="Run this file for its schemes; may be repeated."),
]


def examples(*commands: str) -> Callable[[Command], Command]:
    """Add example command lines to a command's help."""

    def decorate(command: Command) -> Command:
        lines = "\n".join(f"  kdvrun {line}" for line in commands)
        command.__doc__ = f"{inspect.getdoc(command)}\n\n\b\nExamples:\n{lines}"
        return command

    return decorate


def say(text: str) -> None:
    """A line for the user that is not a result."""
    sys.stdout.flush()
    print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def leave(status: int, text: str = "") -> NoReturn:
    if text:
        say(text)
    raise typer.Exit(status)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the errors that a user can cause into a message and an exit status."""

    @functools.wraps(command)
    def wrapper(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except InputError as error:
            leave(BAD_INPUT, f"error: {error}")
        except RunError as error:
            leave(FAILED, f"error: {error}")
        except KeyboardInterrupt:
            advice = "without --force " if options.get("force") else ""
            leave(INTERRUPTED, f"Interrupted. Run the same command again {advice}to resume.")
        except BrokenPipeError:
            raise
        except OSError as error:
            leave(FAILED, f"error: {error}; put that right and run the same command again")
        except MemoryError:
            leave(FAILED, "error: the memory ran out; use fewer points, frames or workers")

    return wrapper


def load_plugins(paths: Iterable[Path] | None) -> None:
    for path in paths or ():
        from kdvrun.schemes.plugins import load_plugin

        load_plugin(path)


def run_options(workers: int | None, cluster: str | None, force: bool) -> "RunOptions":
    from kdvrun.api import running

    return running.run_options(workers, cluster, force, progress=True)


def print_json(data: Any) -> None:
    """Strict JSON: what is not a finite number becomes null."""
    finite = json.loads(json.dumps(data), parse_constant=lambda name: None)
    print(json.dumps(finite, indent=2))


def announce(files: dict[str, Path], as_json: bool) -> None:
    if as_json:
        print_json([{"kind": kind, "file": str(path)} for kind, path in files.items()])
    else:
        print(*files.values(), sep="\n")


def print_tables(tables: Iterable["Table"]) -> None:
    from kdvrun.report.tables.terminal import to_terminal

    print("\n".join(map(to_terminal, tables)), end="")
