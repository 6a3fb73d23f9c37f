"""What `kdvrun list` shows, read from the registries."""

import json
import math
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from kdvrun.config.bundled import bundled_configs, title
from kdvrun.errors import InputError, unknown
from kdvrun.options import Options
from kdvrun.report.tables.terminal import paragraph
from kdvrun.schemes import Scheme
from kdvrun.schemes.plugins import all_schemes
from kdvrun.solutions import SOLUTIONS

_HEADINGS = {
    "schemes": "Schemes",
    "solutions": "Exact solutions of u_t + u u_x + u_xxx = 0, with the paper's equation numbers. "
    "Each is scaled to your equation, and takes transform: {dilation, boost, t0, x0, reflect}.",
    "configs": "Bundled configs",
}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def _parameter(name: str, field: FieldInfo) -> dict[str, Any]:
    remarks = [field.description] if field.description else []
    if get_origin(field.annotation) is Literal:
        remarks.insert(0, " | ".join(map(str, get_args(field.annotation))))
    for constraint in field.metadata:
        remarks += [
            f"{sign} {bound:g}"
            for key, sign in _BOUNDS.items()
            if (bound := getattr(constraint, key, None)) is not None
        ]
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    return {"name": name, "default": default, "description": "; ".join(remarks)}


def _entry(name: str, description: str, model: type[Options]) -> dict[str, Any]:
    parameters = [_parameter(*pair) for pair in model.model_fields.items()]
    return {"name": name, "description": description, "parameters": parameters}


def _scheme_description(scheme: type[Scheme]) -> str:
    summary = " ".join((scheme.__doc__ or "").strip().split("\n\n")[0].split())
    return f"{summary} Boundaries: {', '.join(scheme.boundaries)}.".strip()


def catalogue(topic: str | None = None) -> dict[str, list[dict[str, Any]]]:
    if topic is not None and topic not in _HEADINGS:
        raise InputError(unknown("topic", topic, _HEADINGS))
    entries = {
        "schemes": [_entry(name, _scheme_description(s), s) for name, s in all_schemes().items()],
        "solutions": [_entry(name, family.formula, family) for name, family in SOLUTIONS.items()],
        "configs": [
            {"name": name, "description": title(path), "parameters": []}
            for name, path in bundled_configs().items()
        ],
    }
    return entries if topic is None else {topic: entries[topic]}


def to_text(entries: dict[str, list[dict[str, Any]]]) -> str:
    lines = []
    for topic, items in entries.items():
        lines += ["", paragraph(_HEADINGS[topic]), ""]
        for item in items:
            lines.append(paragraph(f"  {item['name']:<20} {item['description']}", " " * 23))
            for parameter in item["parameters"]:
                name, default = parameter["name"], parameter["default"]
                if default is not None:
                    plain = isinstance(default, float) and math.isfinite(default)
                    shown = f"{default:g}" if plain else json.dumps(default, default=str)
                    name += ": " + shown.strip('"')
                lines.append(paragraph(f"      {name:<23} {parameter['description']}", " " * 30))
    return "\n".join(lines[1:])
