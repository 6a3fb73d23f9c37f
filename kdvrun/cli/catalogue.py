"""`kdvrun new` and `kdvrun list`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from kdvrun.cli import common
from kdvrun.errors import InputError


@common.examples("new wave.yaml", "new mine.yaml --from zk")
def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The config to write.")],
    source: Annotated[
        str, typer.Option("--from", metavar="NAME", help="The bundled config to copy.")
    ] = "starter",
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a commented config to start from."""
    from kdvrun.config.bundled import copy_config

    try:
        written = copy_config(source, file, force)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}; choose another path") from None
    common.say(f"Wrote {' and '.join(map(str, written))}")
    common.say(f"Next: edit it, then kdvrun run {shlex.quote(str(file))}")


@common.examples("list", "list schemes --plugin leapfrog.py")
def list_all(
    topic: Annotated[
        str | None, typer.Argument(metavar="[TOPIC]", help="schemes, terms, solutions or configs.")
    ] = None,
    as_json: common.Json = False,
    plugin: common.Plugin = None,
) -> None:
    """Show the schemes, the terms, the exact solutions and the bundled configs."""
    from kdvrun.report.tables.catalogue import catalogue, to_text
    from kdvrun.schemes.plugins import broken_schemes

    with common.using_plugins(plugin):
        entries = catalogue(topic)
    if as_json:
        common.print_json(entries)
    else:
        print(to_text(entries))
    for name, reason in broken_schemes().items():
        common.warn(f"the scheme '{name}' is installed, but {reason}")


COMMANDS: common.Commands = {"new": new, "list": list_all}
