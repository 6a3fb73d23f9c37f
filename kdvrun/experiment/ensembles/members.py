"""The task that solves some members of an ensemble."""

import shutil
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from kdvrun.errors import InputError
from kdvrun.executors.failures import attempt
from kdvrun.experiment.ensembles.load import Ensemble
from kdvrun.experiment.ensembles.recipe import SAMPLES, Recipe, as_stored, sizes_of
from kdvrun.notices import texts
from kdvrun.options import Array
from kdvrun.solver.case import discard_partial, partial_folder
from kdvrun.solver.control import Control
from kdvrun.storage.members import FAILURE, PARAMETER, WARNING, Note, checksum, entries, entry
from kdvrun.storage.result import Result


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
                if sizes_of(settings) != form.sizes:
                    raise InputError(
                        "it has another number of frames than the others; give output.frames"
                    )
                result = case.model.with_settings(settings).solve_in_memory(control, folder)
                if not result.ok:
                    failure = result.message
                    return
                warnings.extend([*texts(case.notices), *result.warnings])
                values = {PARAMETER + name: value for name, value in drawn.items()}
                record = form.record(member, values | _arrays(result, warnings))
                warnings.extend(_rounding_warnings(result, record["u"]))
                records.append(record)
            except InputError as error:
                failure = str(error)

        fault = attempt(solve)
        record = records[0] if records else form.record(member, drawn_values(ensemble, member))
        if not fault:
            record["checksum"] = checksum(record)
        if not records:
            return record, [Note(FAILURE, fault.message if fault else failure, [member])]
        return record, [Note(WARNING, text, [member]) for text in warnings]
