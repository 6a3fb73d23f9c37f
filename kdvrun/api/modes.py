"""The coefficients of internal waves, from a config's density."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from kdvrun.api.warning import warn_caller
from kdvrun.arguments import CONFIG, PATH, optional, require
from kdvrun.config.channel.reader import read_units
from kdvrun.config.context import Context
from kdvrun.config.settings import Units
from kdvrun.config.source import Config, Overrides, checked_overrides, read_source, with_parameters
from kdvrun.config.syntax.commas import check_commas
from kdvrun.config.syntax.convert import to_python
from kdvrun.config.syntax.overrides import sweep_points
from kdvrun.errors import InputError
from kdvrun.models import MODEL_KEYS
from kdvrun.models.channel.modes import ModeSurvey
from kdvrun.notices import texts


class SurveyAt(NamedTuple):
    """The modes at one point of a config's sweep."""

    name: str
    sweep: dict[str, Any]
    units: Units
    survey: ModeSurvey


def modes(
    config: Config, *, overrides: Overrides = (), plot: str | PathLike[str] | None = None
) -> list[dict[str, Any]]:
    """The coefficients of a channel's internal waves, as `kdvrun modes --json` prints them.

    There is a record for the record's place and for each gauge. Its `advection`, `nonlinearity`,
    `cubic` and `dispersion` are c, α, α₁ and β. `plot` names a picture to write.
    """
    require(CONFIG, config=config)
    require(optional(PATH), plot=plot)
    surveys = survey_modes(config, checked_overrides(overrides), warn_caller)
    if plot is not None:
        draw_survey(surveys, Path(plot))
    return mode_records(surveys)


def survey_modes(
    config: Config, overrides: Overrides, warn: Callable[[str], None]
) -> list[SurveyAt]:
    """The modes at each point of the sweep. `warn` is given each warning once."""
    name, folder, root = read_source(config, overrides, MODEL_KEYS)
    notices, context, surveys = list(check_commas(root)), Context(folder), []
    for swept, point in sweep_points(root):
        blocks = with_parameters(point, None, MODEL_KEYS)
        survey = ModeSurvey.read(blocks, context)
        units = read_units(blocks.get("units") or blocks.with_value(None))
        sweep = {key: to_python(node) for key, node in swept.items()}
        surveys.append(SurveyAt(name, sweep, units, survey))
        notices += survey.notices
    for text in dict.fromkeys(texts(notices)):
        warn(text)
    return surveys


def mode_records(surveys: list[SurveyAt]) -> list[dict[str, Any]]:
    """All their records. Those of a sweep also have its point."""
    return [
        record | ({"sweep": one.sweep} if one.sweep else {})
        for one in surveys
        for record in one.survey.records()
    ]


def draw_survey(surveys: list[SurveyAt], file: Path) -> Path:
    """Write the picture of the water and its mode."""
    from kdvrun.report.plots import canvas
    from kdvrun.report.plots.modes import draw_modes

    file_format = file.suffix[1:].lower()
    if file_format not in canvas.FORMATS:
        raise InputError(f"the name of the plot must end in .{', .'.join(canvas.FORMATS)}")
    if len(surveys) > 1:
        key = next(iter(surveys[0].sweep))
        raise InputError(f"a picture shows one point of a sweep; pick it with --set {key}=VALUE")
    [(name, _, units, survey)] = surveys
    with canvas.house_style():
        contents = canvas.rendered(draw_modes(name, survey, units), file_format)
    return canvas.write_file(file, contents)
