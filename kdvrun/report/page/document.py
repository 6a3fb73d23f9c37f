"""The report: one HTML page that holds all that it shows."""

import base64
import hashlib
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from kdvrun.analysis.convergence.study import Study
from kdvrun.errors import InputError
from kdvrun.experiment.records import MANIFEST, Outcome
from kdvrun.models import pick_model
from kdvrun.notices import texts
from kdvrun.report.page.slider import slider_data
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.kinds import PLOTS, View, applies
from kdvrun.report.tables.convergence import study_tables
from kdvrun.report.tables.summary import failures, gathered, summary_tables
from kdvrun.report.tables.table import Table
from kdvrun.version import __version__

_DPI = 170
_PICTURE_BYTES = 320_000
_TABLE_BYTES = 250_000
_MOST_REMARKS = 40
_MOST_TEXT = 20_000  # characters of settings, of a command, or of one remark
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SLIDER = """<div id="slider">
<canvas id="waves" role="img" aria-label="u against x at the chosen time"></canvas>
<div class="controls"><button id="play" type="button">Play</button>
<input id="time" type="range" min="0" step="1" aria-label="Time"><output id="clock"></output></div>
<div id="keys"></div></div>
<noscript><p>The slider needs JavaScript; the plots below do not.</p></noscript>"""


def write_report(collection: Collection, out: Path | None = None) -> Path:
    """To a .html file, or to report.html in a folder: by default the experiment's."""
    folder = collection.outcome.folder
    if not collection.study and not collection.listed:
        raise InputError(
            f"a report needs an experiment's {MANIFEST}, and none in {folder} lists these "
            "results; run the experiment again, or draw them with `kdvrun plot`"
        )
    named = out and not out.is_dir() and out.suffix.lower() in (".html", ".htm")
    if out and not named and not out.is_dir() and out.suffix[1:].lower() in canvas.FORMATS:
        raise InputError(f"a report is HTML; end --out in .html, not in {out.suffix}")
    path = out if out and named else (out or folder) / f"{collection.prefix}report.html"
    return canvas.write_file(path, page(collection).encode(errors="replace"))


def page(collection: Collection) -> str:
    outcome = collection.outcome
    style, script = (
        files("kdvrun.report.page").joinpath(name).read_text("utf-8")
        for name in ("page.css", "page.js")
    )
    makers = _makers(collection).items()
    faults = failures(outcome) + (collection.study.failures if collection.study else [])
    warnings = texts(
        gathered(((item.label, item.notices) for item in outcome.records), _MOST_REMARKS - 1)
    ) or (collection.study.warnings if collection.study else [])
    plots = _plots(collection)
    sections = {
        "Solutions": _slider(collection),
        "Tables": _tables(collection),
        "Failures": _remarks(faults + collection.problems, "failures"),
        "Warnings": _remarks(warnings + collection.notes[-1:], "warnings"),
        "Plots": plots,
        "Settings": "".join(heading + _settings(maker) for heading, maker in makers),
        "Provenance": "".join(heading + _provenance(maker) for heading, maker in makers)
        + f'<p class="note">This page was written by kdvrun {__version__}.</p>',
    }
    sections = {name: body for name, body in sections.items() if body}
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"{_POLICY}; script-src 'sha256-{digest}'"
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<title>{_text(outcome.name)}: kdvrun report</title>\n<link rel="icon" href="data:,">',
            f"<style>{style}</style>\n</head>\n<body>\n<header><h1>{_text(outcome.name)}</h1>",
            _lead(collection),
            "<nav>"
            + " ".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections)
            + "</nav>",
            "</header>\n<main>",
            *(
                f'<section id="{name.lower()}"><h2>{name}</h2>\n{body}</section>'
                for name, body in sections.items()
            ),
            f"</main>\n<script>{script}</script>\n</body>\n</html>\n",
        ]
    )


def _text(text: str, most: int = _MOST_TEXT) -> str:
    return escape(text if len(text) <= most else text[:most] + "…")


def _statement(configs: Sequence[dict[str, Any]]) -> str:
    """What the cases solve, as their model states it."""
    if not configs:
        return ""
    model = pick_model(configs[0])
    statement = model.statement([config for config in configs if pick_model(config) is model])
    if not statement.left_side:
        return _text(statement.words)
    left_side = re.sub(r"_(\w+)", r"<sub>\1</sub>", statement.left_side)
    parts = [f"<i>{left_side}</i> = 0"]
    for letter, value in statement.coefficients.items():
        shown = "varied" if value is None else f"= {_text(value, 200)}"
        parts.append(f"<i>{letter}</i> {shown}")
    return ", &ensp;".join(parts)


def _lead(collection: Collection) -> str:
    """The equation, and how the cases ended."""
    outcome = collection.outcome
    configs = [config for maker in _makers(collection).values() for config in maker.configs]
    lines = [f'<p class="equation">{_statement(configs)}</p>']
    if count := len(outcome.records):
        done = sum(record.ok for record in outcome.records)
        text = f"{done} of {count} case{'s' * (count > 1)} completed"
        text += ". The experiment was interrupted" * outcome.interrupted
        lines.append(f'<p class="{"bad" * (done < count)}">{text}.</p>')
    return "\n".join(lines)


def _slider(collection: Collection) -> str:
    if not collection.runs:
        return ""
    data = json.dumps(slider_data(collection.runs), allow_nan=False).replace("<", "\\u003c")
    remarks = "".join(f'<p class="note">{_text(text)}.</p>' for text in collection.remarks())
    return f'{_SLIDER}{remarks}<script id="film" type="application/json">{data}</script>'


def _tables(collection: Collection) -> str:
    tables = summary_tables(collection.outcome) if collection.outcome.records else []
    studied = study_tables(collection.study) if collection.study else []
    tables += studied[-1:] + studied[:-1]  # the orders first
    shown = ""
    for k, table in enumerate(tables):
        if len(shown.encode(errors="replace")) > 2 * _TABLE_BYTES:
            return f'{shown}<p class="note">{len(tables) - k} more tables are in the folder.</p>'
        shown += _table(table)
    return shown


def _table(table: Table) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        kinds = (' class="n"' if column.number else "" for column in table.columns)
        pairs = zip(cells, kinds, strict=True)
        return "<tr>" + "".join(f"<{tag}{kind}>{_text(cell, 200)}" for cell, kind in pairs)

    rows, size = [], 0
    for cells in table.shown():
        rows.append(row(cells, "td"))
        if (size := size + len(rows[-1].encode(errors="replace"))) > _TABLE_BYTES:
            break
    cut = f"The first {len(rows)} of {len(table.rows)} rows; the experiment's folder has them all."
    notes = [*table.notes[:_MOST_REMARKS], *[cut] * (len(rows) < len(table.rows))]
    return (
        f'<h3>{_text(table.title)}</h3>\n<div class="table" tabindex="0"><table>'
        f"<thead>{row((column.title for column in table.columns), 'th')}</thead>\n<tbody>"
        + "\n".join(rows)
        + "</tbody></table></div>\n"
        + "".join(f'<p class="note">{_text(note, 1000)}</p>\n' for note in notes)
    )


def _remarks(lines: Sequence[str], kind: str) -> str:
    more = [f"{len(lines) - _MOST_REMARKS} more are in summary.csv"] * (len(lines) > _MOST_REMARKS)
    items = "".join(f"<li>{_text(line, 1000)}</li>\n" for line in [*lines[:_MOST_REMARKS], *more])
    return items and f'<ul class="{kind}">{items}</ul>'


def _plots(collection: Collection) -> str:
    parts = []
    for kind, plot in PLOTS.items():
        if kind == "overview" or not applies(kind, collection):
            continue
        with canvas.house_style():
            picture = canvas.rendered(plot.draw(collection, View(title="")), "png", _DPI)
        source = "data:image/png;base64," + base64.b64encode(_compact(picture)).decode()
        parts.append(
            f"<figure><figcaption>{plot.description}.</figcaption>"
            f'<img alt="{plot.description}" src="{source}"></figure>\n'
        )
    return "".join(parts)


def _compact(png: bytes) -> bytes:
    """In 256 colours, and with fewer pixels if it is too noisy to compress."""
    from PIL import Image

    image = Image.open(io.BytesIO(png)).convert("RGB")
    while len(png) > _PICTURE_BYTES:
        stream = io.BytesIO()
        image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            stream, "PNG"
        )
        png = stream.getvalue()
        image = image.resize((image.width * 4 // 5, image.height * 4 // 5))
    return png


def _makers(collection: Collection) -> dict[str, Outcome | Study]:
    """What wrote to the folder, under a heading if both did."""
    outcome, study = collection.outcome, collection.study
    if study and outcome.records:
        return {"<h3>The run</h3>": outcome, "<h3>The convergence study</h3>": study}
    return {"": study or outcome}


def _settings(maker: Outcome | Study) -> str:
    """One config for all the cases, with every default written out."""
    if not maker.configs:
        return ""
    points = [item.sweep for item in (maker.series if isinstance(maker, Study) else maker.records)]
    sweep = dict[str, dict[str, Any]]()
    for point in points:
        for key, value in point.items():
            sweep.setdefault(key, {})[json.dumps(value)] = value
    count = max(1, len(maker.configs) // math.prod(map(len, sweep.values())))
    schemes = [item.get("schemes", ["spectral"])[0] for item in maker.configs[:count]]
    config = maker.configs[0] | {"schemes": schemes}
    # A case holds the values of the parameters and not their names, so these cannot be swept.
    named = [key for key in sweep if key.startswith("parameters.")]
    if kept := {key: list(values.values()) for key, values in sweep.items() if key not in named}:
        config["sweep"] = kept
    text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    note = f"These are for the first value of {', '.join(named)}. Each result file holds its own."
    return f"<pre>{_text(text)}</pre>" + f'<p class="note">{_text(note)}</p>' * bool(named)


def _provenance(maker: Outcome | Study) -> str:
    versions = ", ".join(f"{name} {number}" for name, number in maker.versions.items())
    return (
        f"<dl><dt>Command</dt><dd><code>{_text(maker.command)}</code></dd>"
        f"<dt>Computed with</dt><dd>{_text(versions)}</dd></dl>"
    )
