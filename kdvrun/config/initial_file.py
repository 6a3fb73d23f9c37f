"""The `file` of `initial` or of `reference`: a data file, or a frame of an earlier result."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import Node
from kdvrun.data.files import locate, read_columns
from kdvrun.data.formats.request import ProfileOptions, Request
from kdvrun.data.resampling import Samples
from kdvrun.data.samples import Data, check_samples
from kdvrun.errors import InputError
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import is_result, load_result


class InitialOptions(ProfileOptions):
    """The keys of an `initial` or `reference` block that names a file."""

    endpoint: bool | None = None
    time: float | None = None


def read_file(
    node: Node, folder: Path, seen: dict[Any, Data], what: str = "initial", default_frame: int = 0
) -> Data:
    """The samples that the block `what` names. `seen` keeps them, so a sweep reads a file once."""
    given = build(InitialOptions, node, what)
    unscaled = given.model_copy(update={"offset": 0.0, "scale": 1.0})
    if (what, unscaled) not in seen:
        request = Request(unscaled, what, default_frame=default_frame)
        with (node.get("file") or node).blamed():
            seen[what, unscaled] = _read(unscaled, request, locate(unscaled.file, folder))
    if (what, given) not in seen:
        data = seen[what, unscaled]
        scaling = given.model_dump(include={"offset", "scale"}, exclude_defaults=True)
        seen[what, given] = replace(data, block=data.block | scaling, **scaling)
    return seen[what, given]


def _read(options: InitialOptions, request: Request, path: Path) -> Data:
    """Read a file as a result, unless the block names columns or it is a file of another kind."""
    if not request.wanted and is_result(path):
        request.refuse("a result file", "endpoint", "layout", "sheet", "decimal")
        return _frame_of(load_result(path), path, options, request.block)
    request.refuse("a file that is not read as a result", "time")
    table = read_columns(path, request)
    if table.x is not None:
        request.refuse("data with x, where domain.end decides", "endpoint")
    block = options.model_dump(exclude_defaults=True) | {"file": str(path.absolute())}
    data = check_samples(table.u, table.x, options.file, table.place, block)
    return replace(data, endpoint=options.endpoint, notices=(*table.notices, *data.notices))


def _frame_of(result: Result, path: Path, options: InitialOptions, what: str) -> Data:
    """One frame of a result, with the equation, the box and the time that a run inherits."""
    facts = result.facts
    config = yaml.safe_load(result.config)
    if "equation" not in config:
        raise InputError(
            f"{options.file} has no equation in x to go on with; to follow a channel's waves, add "
            "a farther gauge to its config, or give its gauges' CSV file as a `record`"
        )
    index = _chosen_frame(result, options, what)
    x, u = result.frame(index)
    block = {"file": str(path.absolute()), "frame": index % len(result.t)}
    data = check_samples(u, x, options.file, lambda node: f"{options.file}, node {node}", block)
    inherited: dict[str, Any] = {
        "equation": config["equation"],
        "time": {"start": float(result.t[index])},
    }
    if facts.period is not None:
        inherited["domain"] = {key: config["domain"][key] for key in ("start", "end")}
        data = replace(data, periodic=Samples(x, u, facts.period, facts.spline_degree))
    elif config["domain"].get("boundary") == "open":
        inherited["domain"] = {"start": float(x[0]), "end": float(x[-1]), "boundary": "open"}
    return replace(data, inherited=inherited)


def _chosen_frame(result: Result, options: InitialOptions, what: str) -> int:
    """The index of the frame that `time` or `frame` picks; by default, the last."""
    if options.time is not None and options.frame is not None:
        raise InputError(f"give {what}.frame or {what}.time, not both")
    if options.time is not None:
        return result.frame_at(options.time)
    if options.frame is not None:
        return options.frame
    if not result.ok:
        raise InputError(
            f"the run in {options.file} ended as {result.status} and has no final state; pick one "
            f"of its frames, 0 to {len(result.t) - 1}, with {what}.frame"
        )
    return -1
