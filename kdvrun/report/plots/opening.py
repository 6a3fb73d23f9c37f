"""Finding what there is to draw in a folder or a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import yaml

from kdvrun.analysis.convergence.study import STUDY, Study, read_study
from kdvrun.errors import InputError
from kdvrun.experiment.folder import default_folder
from kdvrun.experiment.records import MANIFEST, Outcome, Record, read_manifest
from kdvrun.report.plots.collection import Collection
from kdvrun.storage.ensemblefile import FILE_NAME, is_ensemble
from kdvrun.storage.result import Result
from kdvrun.storage.resultfile import load_result


def find_ensemble(path: Path) -> Path | None:
    """The ensemble's file at a path, or None. In a folder that also holds runs, the newer wins."""
    if not path.is_dir():
        return path if is_ensemble(path) else None
    ensemble, manifest = path / FILE_NAME, path / MANIFEST
    if ensemble.exists():
        return None if manifest.exists() and _is_newer(manifest, ensemble) else ensemble
    if not manifest.exists() and any(path.glob(f".partial/{ensemble.stem}-*/*.draft")):
        raise InputError(f"the ensemble in {path} is unfinished; run `kdvrun ensemble` again")
    return None


def open_collection(path: Path) -> Collection:
    """The results in a file, or in the folder of an experiment or of a convergence study."""
    if path.is_dir():
        return _open_folder(path)
    if not path.exists():
        usual = default_folder(path.stem)
        hint = f"did you mean {usual}?" if usual.is_dir() else "give what `kdvrun run` wrote"
        raise InputError(f"there is no result file or folder {path}; {hint}")
    if path.name in (MANIFEST, STUDY):
        return _open_folder(path.parent)
    return _open_file(path)


def collection_of_result(result: Result) -> Collection:
    """One result, which may be in memory alone."""
    if result.file:
        return open_collection(result.file)
    return Collection(_unlisted_outcome(Path(), [result]), has_manifest=False, in_memory=result)


def collection_of_record(record: Record) -> Collection:
    """One case of an experiment, without any others that share its file."""
    collection = collection_of_result(record.load())
    own = [
        other
        for other in collection.records
        if (other.label, other.sweep) == (record.label, record.sweep)
    ]
    return replace(collection, chosen=own) if own else collection


def collection_of_study(study: Study) -> Collection:
    """A convergence study with no runs beside it."""
    return Collection(Outcome(study.name, study.folder, [], []), study, study_is_newer=True)


def _is_newer(file: Path, other: Path) -> bool:
    return file.stat().st_mtime > other.stat().st_mtime


def _open_file(path: Path) -> Collection:
    """The cases of one file. The experiment beside it knows their references and their colours."""
    result = load_result(path)
    prefix = f"{path.stem}-"
    try:
        outcome = read_manifest(path.parent)
    except InputError:
        pass
    else:
        own = [record for record in outcome.records if record.file == path]
        if own:
            return Collection(outcome, chosen=own, prefix=prefix)
    return Collection(_unlisted_outcome(path.parent, [result]), prefix=prefix, has_manifest=False)


def _open_folder(folder: Path) -> Collection:
    study = read_study(folder)
    if (folder / MANIFEST).exists():
        study_is_newer = study is not None and not _is_newer(folder / MANIFEST, folder / STUDY)
        return Collection(read_manifest(folder), study, study_is_newer)
    if study:
        return collection_of_study(study)
    if files := sorted(folder.glob("*.h5")):
        results = [load_result(file) for file in files]
        return Collection(_unlisted_outcome(folder, results), has_manifest=False)
    inner = sorted(path.parent for path in folder.glob(f"*/{MANIFEST}"))
    hint = f", such as {inner[0]}" if inner else ""
    raise InputError(f"{folder} holds no results; give a folder that `kdvrun run` wrote to{hint}")


def _unlisted_outcome(folder: Path, results: Sequence[Result]) -> Outcome:
    """An outcome made up for results that no manifest lists."""
    labels = list(dict.fromkeys(result.label for result in results))
    labels_repeat = len(labels) < len(results)
    records = []
    for result in results:
        facts = result.facts
        record = Record(
            facts.label,
            facts.scheme,
            points=facts.points,
            step=facts.step,
            file=result.file,
            status=facts.status,
            message=facts.message,
            position=labels.index(facts.label),
        )
        if labels_repeat and result.file:
            record.sweep["file"] = result.file.name
        records.append(record)
    if len(results) > 1:
        name = folder.resolve().name
    else:
        name = results[0].file.stem if results[0].file else ""
    return Outcome(name, folder, records, [yaml.safe_load(result.config) for result in results])
