"""The report: one HTML page that holds all that it shows."""

import base64
import hashlib
import io
import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from kdvrun.errors import InputError
from kdvrun.experiment.records import MANIFEST, Outcome
from kdvrun.report import canvas
from kdvrun.report.collection import Collection
from kdvrun.report.plots import PLOTS, View, obstacle
from kdvrun.report.slider import slider_data
from kdvrun.report.summary import failures, gathered, summary_tables
from kdvrun.report.table import Table
from kdvrun.version import __version__

_DPI = 170
_PICTURE_BYTES = 350_000
_MOST_ROWS = 1000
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
        files("kdvrun.report").joinpath(name).read_text("utf-8") for name in ("page.css", "page.js")
    )
    sections = {
        "Solutions": _slider(collection),
        "Tables": "".join(map(_table, _tables(collection))),
        "Failures": _remarks(failures(outcome) + collection.problems, "failures"),
        "Warnings": _remarks(
            gathered(((r.label, r.warnings) for r in outcome.records), 39), "warnings"
        ),
        "Plots": _plots(collection),
        "Settings": _settings(outcome),
        "Provenance": _provenance(outcome),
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


def _lead(collection: Collection) -> str:
    """The equation, and how the cases ended."""
    outcome = collection.outcome
    equation = (
        "<i>u<sub>t</sub></i> + (<i>c</i> + <i>a u</i>) <i>u<sub>x</sub></i> + "
        "<i>b u<sub>xxx</sub></i> = 0"
    )
    values = []
    for letter, key in (("a", "nonlinearity"), ("b", "dispersion"), ("c", "advection")):
        found = {config["equation"][key] for config in outcome.configs}
        values += (
            [f"<i>{letter}</i> " + (f"= {min(found):.6g}" if len(found) == 1 else "varied")]
            if found
            else []
        )
    lines = [f'<p class="equation">{", &ensp;".join([equation, *values])}</p>']
    if count := len(outcome.records):
        done = sum(record.ok for record in outcome.records)
        text = f"{done} of {count} case{'s' * (count > 1)} completed"
        text += ". The experiment was interrupted" * outcome.interrupted
        lines.append(f'<p class="{"good" if done == count else "bad"}">{text}.</p>')
    return "\n".join(lines)


def _slider(collection: Collection) -> str:
    if not collection.runs:
        return ""
    data = json.dumps(slider_data(collection.runs), allow_nan=False).replace("<", "\\u003c")
    remarks = "".join(f'<p class="note">{_text(text)}.</p>' for text in collection.remarks())
    return f'{_SLIDER}{remarks}<script id="film" type="application/json">{data}</script>'


def _tables(collection: Collection) -> list[Table]:
    tables = summary_tables(collection.outcome) if collection.outcome.records else []
    if collection.study:
        from kdvrun.report.convergence import study_tables

        tables += study_tables(collection.study)
    return tables


def _table(table: Table) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        kinds = (' class="n"' if column.number else "" for column in table.columns)
        pairs = zip(cells, kinds, strict=True)
        return "<tr>" + "".join(f"<{tag}{kind}>{_text(cell, 200)}" for cell, kind in pairs)

    rows, size = [], 0
    for cells in table.shown()[:_MOST_ROWS]:
        rows.append(row(cells, "td"))
        if (size := size + len(rows[-1].encode(errors="replace"))) > 300 * _MOST_ROWS:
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
    items = "".join(f"<li>{_text(line, 1500)}</li>\n" for line in [*lines[:_MOST_REMARKS], *more])
    return items and f'<ul class="{kind}">{items}</ul>'


def _plots(collection: Collection) -> str:
    parts = []
    for kind, plot in PLOTS.items():
        if kind == "overview" or obstacle(kind, collection):
            continue
        if kind == "mesh" and not any(run.mesh_moves for run in collection.runs):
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


def _settings(outcome: Outcome) -> str:
    """The experiment as one config, with every default written out."""
    if not outcome.records:
        return ""
    first, sweep = outcome.records[0].sweep, dict[str, dict[str, Any]]()
    schemes = {}
    for record, config in zip(outcome.records, outcome.configs, strict=True):
        for key, value in record.sweep.items():
            sweep.setdefault(key, {})[json.dumps(value)] = value
        if record.sweep == first:
            schemes[record.position] = config["schemes"][0]
    config = outcome.configs[0] | {"schemes": list(schemes.values())}
    if sweep:
        config["sweep"] = {key: list(values.values()) for key, values in sweep.items()}
    text = yaml.safe_dump(
        config, sort_keys=False, default_flow_style=None, allow_unicode=True, width=80
    )
    return f'<pre id="config">{_text(text)}</pre>'


def _provenance(outcome: Outcome) -> str:
    facts = {
        "Command": f"<code>{_text(outcome.command)}</code>" * bool(outcome.command),
        "Computed with": _text(
            ", ".join(f"{name} {number}" for name, number in outcome.versions.items())
        ),
        "Page written by": f"kdvrun {__version__}",
    }
    return (
        "<dl>"
        + "".join(f"<dt>{key}</dt><dd>{value}</dd>" for key, value in facts.items() if value)
        + "</dl>"
    )
