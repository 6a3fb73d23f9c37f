"""`initial: {file: ...}`: a data file, or a frame of an earlier result."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import Node
from kdvrun.data.files import locate, read_columns
from kdvrun.data.formats.request import FileOptions, Request
from kdvrun.data.resampling import Samples
from kdvrun.data.samples import Data, checked
from kdvrun.errors import InputError
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import is_result, load_result


class InitialOptions(FileOptions):
    x: str | None = None
    endpoint: bool | None = None
    time: float | None = None


def read_file(node: Node, folder: Path, seen: dict[InitialOptions, Data]) -> Data:
    """`seen` keeps what has been read, so that a sweep reads each file once."""
    given = build(InitialOptions, node, "initial")
    options = given.model_copy(update={"offset": 0.0, "scale": 1.0})
    if options not in seen:
        try:
            seen[options] = _read(options, locate(options.file, folder))
        except InputError as error:
            raise (node.get("file") or node).error(str(error)) from None
    if given not in seen:
        sizes = given.model_dump(include={"offset", "scale"}, exclude_defaults=True)
        seen[given] = replace(seen[options], block=seen[options].block | sizes, **sizes)
    return seen[given]


def _read(options: InitialOptions, path: Path) -> Data:
    block = options.model_dump(exclude_defaults=True) | {"file": str(path.absolute())}
    request = Request(options)
    if not request.wanted and is_result(path):
        request.refuse("a result file", "endpoint", "layout", "sheet", "decimal")
        return _frame(load_result(path), options, block)
    request.refuse("a file that is not read as a result", "time")
    table = read_columns(path, request)
    if table.x is not None:
        request.refuse("data with x, where domain.end decides", "endpoint")
    data = checked(table.u, table.x, options.file, table.place, block)
    return replace(data, endpoint=options.endpoint, notices=(*table.notices, *data.notices))


def _frame(result: Result, options: InitialOptions, block: dict[str, Any]) -> Data:
    facts, config = result.facts, yaml.safe_load(result.config)
    if "channel" in config:
        raise InputError(
            f"{options.file} is a channel's result, which has no equation in x to go on with; add "
            "a farther gauge to its config, or give its gauges' CSV file as a `record`"
        )
    if options.time is not None and options.frame is not None:
        raise InputError("give initial.frame or initial.time, not both")
    if options.time is None and options.frame is None and not result.ok:
        raise InputError(
            f"the run in {options.file} ended as {facts.status} and has no final state; pick one "
            f"of its frames, 0 to {len(result.t) - 1}, with initial.frame"
        )
    index = -1 if options.frame is None else options.frame
    index = index if options.time is None else result.frame_at(options.time)
    x, u = result.frame(index)
    block = {"file": block["file"], "frame": index % len(result.t)}
    data = checked(u, x, options.file, lambda node: f"{options.file}, node {node}", block)
    inherited = {"equation": config["equation"], "time": {"start": float(result.t[index])}}
    if config["domain"].get("boundary") == "open":
        inherited["domain"] = {"start": float(x[0]), "end": float(x[-1]), "boundary": "open"}
    if facts.period is None:
        return replace(data, inherited=inherited)
    inherited["domain"] = {key: config["domain"][key] for key in ("start", "end")}
    return replace(
        data, inherited=inherited, periodic=Samples(x, u, facts.period, facts.spline_degree)
    )
