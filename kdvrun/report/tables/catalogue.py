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
from kdvrun.solutions.extended import Extended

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
    """The entry of one parameter. Its description holds its choices, meaning and bounds."""
    remarks = [field.description] if field.description else []
    if get_origin(field.annotation) is Literal:
        remarks.insert(0, " | ".join(map(str, get_args(field.annotation))))
    for constraint in field.metadata:
        for key, sign in _BOUNDS.items():
            bound = getattr(constraint, key, None)
            if bound is not None:
                remarks.append(f"{sign} {bound:g}")
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    return {"name": name, "default": default, "description": "; ".join(remarks)}


def _entry(name: str, description: str, options: type[Options] = Options) -> dict[str, Any]:
    """The entry of one thing that can be listed, whose parameters are the fields of `options`."""
    parameters = [_parameter(key, field) for key, field in options.model_fields.items()]
    return {"name": name, "description": description, "parameters": parameters}


def _scheme_description(scheme: type[Scheme]) -> str:
    first_paragraph = (scheme.__doc__ or "").strip().split("\n\n")[0]
    summary = " ".join(first_paragraph.split())
    if set(scheme.terms) >= set(TERMS):
        terms = "all"
    elif scheme.terms:
        terms = ", ".join(scheme.terms)
    else:
        terms = "plain KdV"
    return f"{summary} Terms: {terms}. Boundaries: {', '.join(scheme.boundaries)}.".strip()


def _term_description(name: str) -> str:
    default, variables = Equation.model_fields[name].default, Equation.allowed_variables(name)
    kind = f"a number or a formula in {', '.join(variables)}" if variables else "a number"
    return f"{TERMS[name].text}; {kind}; {default:g} by default"


def _solution_description(family: type[Solution]) -> str:
    further = [name for name in family.terms if name not in Solution.terms]
    if not further:
        return family.formula
    verb = "needs" if issubclass(family, Extended) else "also takes"
    return f"{family.formula}; {verb} {', '.join(further)}"


def catalogue(topic: str | None = None) -> dict[str, list[dict[str, Any]]]:
    """The entries of one topic, or of all, by topic."""
    if topic is not None and topic not in _HEADINGS:
        raise InputError(unknown("topic", topic, _HEADINGS))
    entries = {
        "schemes": [_entry(name, _scheme_description(s), s) for name, s in all_schemes().items()],
        "terms": [_entry(name, _term_description(name)) for name in TERMS],
        "solutions": [_entry(name, _solution_description(s), s) for name, s in SOLUTIONS.items()],
        "configs": [_entry(name, title(path)) for name, path in bundled_configs().items()],
    }
    return entries if topic is None else {topic: entries[topic]}


def to_text(entries: dict[str, list[dict[str, Any]]]) -> str:
    """The catalogue for a terminal."""
    sections = []
    for topic, items in entries.items():
        lines = [paragraph(_HEADINGS[topic]), ""]
        for item in items:
            lines.append(paragraph(f"  {item['name']:<20} {item['description']}", " " * 23))
            for parameter in item["parameters"]:
                name = _with_default(parameter["name"], parameter["default"])
                lines.append(paragraph(f"      {name:<23} {parameter['description']}", " " * 30))
        sections.append("\n".join(lines))
    return "\n\n".join(sections)


def _with_default(name: str, default: Any) -> str:
    if default is None:
        return name
    if isinstance(default, float) and math.isfinite(default):
        return f"{name}: {default:g}"
    shown = json.dumps(default, default=str).strip('"')
    return f"{name}: {shown}"
