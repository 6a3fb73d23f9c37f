"""What `kdvrun list` shows, read from the registries."""

import json
import math
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from kdvrun.config.bundled import bundled_configs, title
from kdvrun.equations.equation import Equation
from kdvrun.equations.terms import TERMS
from kdvrun.errors import InputError, unknown
from kdvrun.options import Options
from kdvrun.report.tables.terminal import paragraph
from kdvrun.schemes import Scheme
from kdvrun.schemes.plugins import all_schemes
from kdvrun.solutions import SOLUTIONS
from kdvrun.solutions.base import Solution

_HEADINGS = {
    "schemes": "Schemes",
    "terms": "Keys of `equation`, and what each adds to the left side of u_t + … = 0",
    "solutions": "Exact solutions, with the paper's equation numbers. Those of plain KdV are "
    "written for u_t + u u_x + u_xxx = 0 and scaled to your equation, and take transform: "
    "{dilation, boost, t0, x0, reflect}. Those with further terms take its t0 and x0.",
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
    terms = "all" if set(scheme.terms) >= set(TERMS) else ", ".join(scheme.terms) or "plain KdV"
    return f"{summary} Terms: {terms}. Boundaries: {', '.join(scheme.boundaries)}.".strip()


def _term_description(name: str) -> str:
    field = Equation.model_fields[name]
    variables = " and ".join(field.metadata[0].names)
    return f"{TERMS[name].text}; a number or a formula in {variables}; {field.default:g} by default"


def _solution_description(family: type[Solution]) -> str:
    further = [name for name in family.terms if name not in Solution.terms]
    return family.formula + f"; needs {', '.join(further)}" * bool(further)


def catalogue(topic: str | None = None) -> dict[str, list[dict[str, Any]]]:
    if topic is not None and topic not in _HEADINGS:
        raise InputError(unknown("topic", topic, _HEADINGS))
    entries = {
        "schemes": [_entry(name, _scheme_description(s), s) for name, s in all_schemes().items()],
        "terms": [_entry(name, _term_description(name), Options) for name in TERMS],
        "solutions": [_entry(name, _solution_description(s), s) for name, s in SOLUTIONS.items()],
        "configs": [_entry(name, title(path), Options) for name, path in bundled_configs().items()],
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
