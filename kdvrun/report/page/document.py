"""The report: one HTML page that holds all that it shows."""

import base64
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from kdvrun.errors import InputError
from kdvrun.experiment.records import MANIFEST, Outcome
from kdvrun.notices import Notice, texts
from kdvrun.report.page import markup
from kdvrun.report.page.settings import provenance_html, settings_html, statement_html
from kdvrun.report.page.slider import slider_data
from kdvrun.report.plots import canvas
from kdvrun.report.plots.collection import Collection
from kdvrun.report.plots.kinds import RESULT_PICTURES
from kdvrun.report.plots.opening import open_collection
from kdvrun.report.plots.view import View
from kdvrun.report.plots.window import few_waves
from kdvrun.report.tables.convergence import study_tables
from kdvrun.report.tables.summary import distinct_notices, failures, summary_tables
from kdvrun.report.wording import counted

_DPI = 170
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: kdvrun report</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
<header><h1>{name}</h1>
{introduction}
<nav>{links}</nav>
</header>
<main>
{sections}
</main>
<script>{script}</script>
</body>
</html>
"""
_SLIDER = """<div id="slider">
<canvas id="waves" role="img" aria-label="u against x at the chosen time"></canvas>
<div class="controls"><button id="play" type="button">Play</button>
<input id="time" type="range" min="0" step="1" aria-label="Time"><output id="clock"></output></div>
<div id="keys"></div></div>
<noscript><p>The slider needs JavaScript; the plots below do not.</p></noscript>"""


def write_report(
    folder: Path, only: Sequence[str] = (), out: Path | None = None
) -> tuple[Path, list[Notice]]:
    """Write the page of an experiment. Return its path, and the files that could not be read.

    `only` names the cases to draw. `out` is a .html file, or a folder for report.html.
    """
    view = View(only=tuple(only), title="")  # the pictures have captions in place of titles
    collection = open_collection(folder).with_view(view)
    if not collection.study and not collection.has_manifest:
        raise InputError(
            f"a report needs an experiment's {MANIFEST}, and none in {collection.folder} lists "
            "these results; run the experiment again, or draw them with `kdvrun plot`"
        )
    path = _report_path(collection, out)
    canvas.write_file(path, _page(collection).encode(errors="replace"))
    return path, collection.problems


def _report_path(collection: Collection, out: Path | None) -> Path:
    if out and not out.is_dir():
        suffix = out.suffix[1:].lower()
        if suffix in ("html", "htm"):
            return out
        if suffix in canvas.FORMATS:
            raise InputError(f"a report is HTML; end --out in .html, not in {out.suffix}")
    return (out or collection.folder) / f"{collection.prefix}report.html"


def _page(collection: Collection) -> str:
    assets = files("kdvrun.report.page")
    script = (assets / "page.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    links, sections = [], []
    for title, body in _sections(collection).items():
        if body:
            links.append(f'<a href="#{title.lower()}">{title}</a>')
            sections.append(f'<section id="{title.lower()}"><h2>{title}</h2>\n{body}</section>')
    return _PAGE.format(
        policy=f"{_POLICY}; script-src 'sha256-{digest}'",
        name=markup.escaped(collection.outcome.name),
        style=(assets / "page.css").read_text("utf-8"),
        introduction=_introduction(collection),
        links=" ".join(links),
        sections="\n".join(sections),
        script=script,
    )


def _sections(collection: Collection) -> dict[str, str]:
    """The HTML of each section by its title. It is empty for one that has nothing to say."""
    plots = _plots(collection)  # first, since drawing finds some of the failures and warnings
    return {
        "Solutions": _slider(collection),
        "Tables": _tables(collection),
        "Failures": _failures(collection),
        "Warnings": _warnings(collection),
        "Plots": plots,
        "Settings": settings_html(collection),
        "Provenance": provenance_html(collection),
    }


def _introduction(collection: Collection) -> str:
    """The equation, and how the cases ended."""
    html = f'<p class="equation">{statement_html(collection)}</p>'
    if collection.outcome.records:
        html += "\n" + _completion(collection.outcome)
    return html


def _completion(outcome: Outcome) -> str:
    total = len(outcome.records)
    completed = sum(record.ok for record in outcome.records)
    text = f"{completed} of {counted(total, 'case')} completed."
    if outcome.interrupted:
        text += " The experiment was interrupted."
    css_class = "bad" if completed < total else ""
    return f'<p class="{css_class}">{text}</p>'


def _slider(collection: Collection) -> str:
    if not collection.runs:
        return ""
    data = json.dumps(slider_data(few_waves(collection.runs).runs), allow_nan=False)
    data = data.replace("<", "\\u003c")  # or a label could end the script
    remarks = "".join(markup.note(f"{text}.") for text in collection.remarks())
    return f'{_SLIDER}{remarks}<script id="film" type="application/json">{data}</script>'


def _tables(collection: Collection) -> str:
    tables = summary_tables(collection.outcome) if collection.outcome.records else []
    if collection.study and collection.study.series:
        *refinements, orders = study_tables(collection.study)
        tables += [orders, *refinements]
    return markup.tables_html(tables)


def _failures(collection: Collection) -> str:
    lines = failures(collection.outcome)
    if collection.study:
        lines += collection.study.failures
    return markup.remark_list(lines + texts(collection.problems), "failures")


def _warnings(collection: Collection) -> str:
    """The warnings of the runs, or else of the study, and then those of the pictures."""
    by_label = [(record.label, record.notices) for record in collection.outcome.records]
    lines = texts(distinct_notices(by_label, markup.MOST_ITEMS - 1))  # one more may count the rest
    if not lines and collection.study:
        lines = collection.study.warnings
    return markup.remark_list(lines + texts(collection.picture_notices), "warnings")


def _plots(collection: Collection) -> str:
    html = ""
    for kind in RESULT_PICTURES.kinds:
        if kind.caption and kind.applies(collection):
            with canvas.house_style():
                png = canvas.rendered(kind.draw(collection).figure, "png", _DPI)
            html += markup.figure_html(png, kind.caption)
    return html
