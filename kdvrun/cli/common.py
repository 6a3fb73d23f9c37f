"""The options, the output and the exit statuses that the commands share."""

import functools
import inspect
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TypeAlias, TypeVar

import typer

from kdvrun.errors import InputError, RunError

if TYPE_CHECKING:
    from kdvrun.experiment.batch import RunOptions
    from kdvrun.report.tables.table import Table

Command = TypeVar("Command", bound=Callable[..., None])
Commands: TypeAlias = dict[str, Callable[..., None]]

# The exit statuses.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130  # as shells report SIGINT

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
        # The mark \b keeps Typer from filling the lines that follow it into a paragraph.
        command.__doc__ = f"{inspect.getdoc(command)}\n\n\b\nExamples:\n{lines}"
        return command

    return decorate


def say(text: str) -> None:
    """Print a line that is not a result, on standard error."""
    sys.stdout.flush()  # so that the two streams keep their order
    print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def say_failures(lines: Iterable[str]) -> None:
    for line in lines:
        say(f"failed: {line}")


def leave(status: int, text: str = "") -> NoReturn:
    """End the command with an exit status, and with a last line if one is given."""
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
        except BrokenPipeError:  # as after `| head`, for which Typer exits quietly
            raise
        except OSError as error:
            leave(FAILED, f"error: {error}; put that right and run the same command again")
        except MemoryError:
            leave(FAILED, "error: the memory ran out; use fewer points, frames or workers")

    return wrapper


@contextmanager
def using_plugins(paths: Iterable[Path] | None) -> Iterator[None]:
    """Load the plugins. Until the block ends, what they print goes to standard error.

    Standard output is thereby kept for results, which a program may be reading.
    """
    with redirect_stdout(sys.stderr):
        for path in paths or ():
            from kdvrun.schemes.plugins import load_plugin

            load_plugin(path)
        yield


def run_options(workers: int | None, cluster: str | None, force: bool) -> "RunOptions":
    """The options for running cases, with progress and warnings on the terminal."""
    from kdvrun.api import running

    return running.run_options(workers, cluster, force, progress=True)


def print_json(data: Any) -> None:
    """Print strict JSON, in which a number that is not finite becomes null."""
    finite = json.loads(json.dumps(data), parse_constant=lambda name: None)
    print(json.dumps(finite, indent=2))


def announce(files: dict[str, Path], as_json: bool) -> None:
    """Print the paths of the files that were written, which are given by their kinds."""
    if as_json:
        print_json([{"kind": kind, "file": str(path)} for kind, path in files.items()])
    else:
        print(*files.values(), sep="\n")


def print_tables(tables: Iterable["Table"]) -> None:
    from kdvrun.report.tables.terminal import to_terminal

    print("\n".join(to_terminal(table) for table in tables), end="")
