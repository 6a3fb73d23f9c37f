"""What the members of an ensemble have in common, and the task that solves some of them."""

import hashlib
import json
import shutil
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.config.load import Config, Ensemble, Overrides, load_ensemble
from kdvrun.config.parameters import mentioned
from kdvrun.config.settings import Case, Experiment, Settings
from kdvrun.config.syntax.convert import plain
from kdvrun.errors import InputError
from kdvrun.executors.base import CaseTask, attempt
from kdvrun.expressions.parser import Scope
from kdvrun.options import Array
from kdvrun.schemes import SCHEMES, Scheme
from kdvrun.solver.case import discard_partial, partial_folder, solve_in_memory
from kdvrun.solver.control import Control
from kdvrun.solver.identity import file_name, forget_schemes
from kdvrun.solver.plan import Plan
from kdvrun.storage.members import FAILURE, PARAMETER, WARNING, Form, Note, checksum, entries, entry
from kdvrun.storage.result import Result

DEFAULT_POINTS = 256
SAMPLES = 1001
"""Of each gauge. A run keeps a multiple of a thousand gaps, so these are among its own."""


def _is_random(ensemble: Ensemble, block: str, *keys: str) -> bool:
    parent = ensemble.blocks.get(block)
    nodes = [node for key in keys if parent and (node := parent.get(key))]
    return any(ensemble.parameters.random.keys() & set(mentioned(node)) for node in nodes)


def as_stored(ensemble: Ensemble, settings: Settings) -> Settings:
    """A member's case, with frames on nodes that stand still and are as many in every member."""
    points = None if _is_random(ensemble, "domain", "points") else settings.domain.points
    still = settings.scheme.drift() == "fixed" and not settings.boost
    if settings.output.points or (points and still):
        return settings
    output = settings.output.model_copy(update={"points": points or DEFAULT_POINTS})
    return replace(settings, output=output)


def member_alone(experiment: Experiment, config: Config, overrides: Overrides) -> Experiment:
    """With the frames that its ensemble would hold, if the config can make one."""
    try:
        ensemble = load_ensemble(config, overrides)
    except InputError:
        return experiment
    cases = (
        replace(case, settings=as_stored(ensemble, case.settings)) for case in experiment.cases
    )
    return replace(experiment, cases=tuple(cases))


def _sizes(settings: Settings) -> dict[str, int]:
    output, time = settings.output, settings.time
    frames = output.count(time)
    if output.times is not None:
        frames = len(Plan(time.model_copy(update={"step": time.length}), output).stops)
    gauges = {"gauge": len(output.gauges), "sample": SAMPLES} if output.gauges else {}
    return {"time": frames, "node": output.points or settings.domain.points or 0} | gauges


@dataclass(frozen=True)
class Recipe:
    """An ensemble whose members are known to fit into one file."""

    ensemble: Ensemble
    scheme: type[Scheme]
    """A worker is given it, since a user's own is not registered there."""
    form: Form
    identity: str
    """It changes with anything that shapes a member, which the size does not."""
    config: dict[str, Any]
    units: dict[str, str]
    periodic: bool
    cost: float
    """Seconds for a member, roughly."""
    cautions: tuple[str, ...]

    def member(self, member: int) -> tuple[Case, Scope]:
        """What it reads from data files is not kept, so that memory stays flat."""
        SCHEMES[self.scheme.name] = self.scheme
        context = replace(self.ensemble.context, files=dict(self.ensemble.context.files))
        return replace(self.ensemble, context=context).member(member)


def recipe_of(ensemble: Ensemble) -> Recipe:
    case, drawn = ensemble.member(0, screened=False)
    given, options = case.settings, ensemble.options
    settings, output = as_stored(ensemble, given), ensemble.blocks.get("output") or ensemble.blocks
    if _is_random(ensemble, "output", "points", "frames"):
        raise output.error("all members have one shape; fix output.points and output.frames")
    if _is_random(ensemble, "output", "every") or (
        given.output.every and _is_random(ensemble, "time", "start", "end")
    ):
        raise output.error(
            "all members have one shape, but the number of frames would be random; give "
            "output.frames in place of output.every"
        )
    if given.domain.boundary == "exact" and (given.scheme.drift() != "fixed" or given.boost):
        raise (ensemble.blocks.get("domain") or output).error(
            "an ensemble's frames share their nodes, but these ends move; use `boundary: "
            "periodic`, or the scheme `standard` with no boost"
        )
    cautions = []
    if settings.output.points not in (given.output.points, given.domain.points):
        cautions.append(
            f"each member has a grid of its own, so all are stored on {DEFAULT_POINTS} points; "
            "give output.points to choose their number"
        )
    lengths = {name: np.size(value) if np.ndim(value) else None for name, value in drawn.items()}
    config = {"parameters": plain(ensemble.parameters.block), **plain(ensemble.blocks)}
    forget_schemes()
    described = json.dumps(
        [config, options.seed, options.precision, file_name(settings)], sort_keys=True
    )
    return Recipe(
        ensemble,
        type(settings.scheme),
        Form(_sizes(settings), lengths, options.precision),
        hashlib.sha256(described.encode()).hexdigest()[:12],
        config | {"ensemble": options.model_dump()},
        vars(settings.units),
        settings.domain.period is not None,
        CaseTask(settings, Path()).cost,
        tuple(cautions),
    )


def _arrays(result: Result, warnings: list[str]) -> dict[str, Any]:
    if np.ptp(result.x, axis=0).max() > 1e-12 * np.abs(result.x[0]).max():
        raise InputError(
            "its nodes move, and an ensemble's frames share theirs; give output.points"
        )
    arrays = {"u": result.u, "x": result.x[0], "t": result.t, "completed": True}
    if result.estimated_error is not None:
        arrays["estimated_error"] = result.estimated_error
    if result.gauge_x.size:
        t, u = result.gauge_t, result.gauge_u
        kept = slice(None, None, (len(t) - 1) // (SAMPLES - 1))
        arrays |= {"gauge_x": result.gauge_x, "gauge_t": t[kept], "gauge_u": u[:, kept]}
        lost = max(np.abs(np.interp(t, t[kept], row[kept]) - row).max() for row in u)
        if lost > 0.01 * np.ptp(result.u):
            warnings.append(
                f"the gauges' values are right, but an ensemble keeps {SAMPLES} of them, too few "
                "to show the wave between them; shorten the run"
            )
    return arrays


def _rounding_warnings(result: Result, stored: Array) -> list[str]:
    if stored.dtype == result.u.dtype:
        return []
    if not np.isfinite(stored).all():
        raise InputError("its values are too large for single precision; use `precision: double`")
    rounding = float(np.sqrt(np.square(stored - result.u).mean(axis=1).max()))
    if not result.accuracy or np.hypot(rounding, result.estimated_error or 0) <= result.accuracy:
        return []
    return [
        f"single precision rounds the stored values by {rounding:.1e}, too much for the accuracy "
        f"{result.accuracy:g}; use `precision: double`"
    ]


def drawn_values(ensemble: Ensemble, member: int) -> dict[str, Any]:
    try:
        return {PARAMETER + name: value for name, value in ensemble.drawn(member).items()}
    except InputError:
        return {}


@dataclass(frozen=True)
class MembersTask:
    """Solve some members. Each is appended to a file as it ends, so that a kill loses only one."""

    recipe: Recipe
    members: tuple[int, ...]
    file: Path

    SUFFIX = ".members"

    @classmethod
    def within(cls, folder: Path, recipe: Recipe, members: list[int]) -> "MembersTask":
        name = f"{members[0]}-{zlib.crc32(repr(members).encode()):08x}"
        return cls(recipe, tuple(members), folder / f"{name}{cls.SUFFIX}")

    @property
    def cost(self) -> float:
        return self.recipe.cost * len(self.members)

    @property
    def growing(self) -> Path:
        return partial_folder(self.file) / self.file.name

    def checkpoints(self, member: int) -> Path:
        return partial_folder(self.file) / f"member-{member}"

    def perform(self, control: Control) -> None:
        self.growing.parent.mkdir(parents=True, exist_ok=True)
        with self.growing.open("ab") as stream:
            ends = [end for *_, end in entries(self.growing, self.recipe.form)]
            stream.truncate(ends[-1] if ends else 0)
            for place in range(len(ends), len(self.members)):

                def report(share: float, place: int = place) -> None:
                    control.report((place + share) / len(self.members))

                control.check()
                member = self.members[place]
                folder = self.checkpoints(member)
                stream.write(entry(*self._solve(member, replace(control, report=report), folder)))
                stream.flush()
                shutil.rmtree(folder, ignore_errors=True)
        self.growing.replace(self.file)
        discard_partial(self.file)

    def open(self) -> Path:
        return self.file

    def _solve(self, member: int, control: Control, folder: Path) -> tuple[Array, list[Note]]:
        """A failure that may not come again, such as a lack of memory, leaves no checksum."""
        ensemble, form = self.recipe.ensemble, self.recipe.form
        records: list[Array] = []
        warnings: list[str] = []
        failure = ""

        def solve() -> None:
            nonlocal failure
            try:
                case, drawn = self.recipe.member(member)
                settings = as_stored(ensemble, case.settings)
                if _sizes(settings) != form.sizes:
                    raise InputError(
                        "it has another number of frames than member 0; give output.frames"
                    )
                result = solve_in_memory(settings, control, folder)
                if not result.ok:
                    failure = result.message
                    return
                warnings.extend([*case.warnings, *result.warnings])
                values = {PARAMETER + name: value for name, value in drawn.items()}
                record = form.record(member, values | _arrays(result, warnings))
                warnings.extend(_rounding_warnings(result, record["u"]))
                records.append(record)
            except InputError as error:
                failure = str(error).removesuffix(f" (in member {member})")

        fault = attempt(solve)
        record = records[0] if records else form.record(member, drawn_values(ensemble, member))
        if not fault:
            record["checksum"] = checksum(record)
        if not records:
            return record, [Note(FAILURE, fault or failure, [member])]
        return record, [Note(WARNING, text, [member]) for text in warnings]
