"""The blocks of a config, at one point of its sweep, to the settings of its cases."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from kdvrun.config.coefficients import check_coefficients
from kdvrun.config.initial import KINDS_OF_DATA, Borrowed, Exact, read_exact, read_formula
from kdvrun.config.settings import (
    NO_UNITS,
    Domain,
    Interval,
    Output,
    ReferenceRun,
    Settings,
    Time,
    Units,
    checked_points,
    default_label,
)
from kdvrun.config.syntax.convert import build, to_float, uses
from kdvrun.config.syntax.node import Node, match
from kdvrun.data import limits
from kdvrun.data.initial import Initial
from kdvrun.data.text import printable
from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError
from kdvrun.options import Options
from kdvrun.schemes import SCHEMES, Scheme
from kdvrun.schemes.plugins import all_schemes, broken_schemes

CHANNEL_KEYS = ("channel", "record", "gauges")
KEYS = (
    *("equation", "domain", "time", "initial", "schemes", "reference"),
    *("boost", "accuracy", "sweep", "output", "units", *CHANNEL_KEYS),
)


@dataclass(frozen=True)
class Context:
    """What a config's text does not say."""

    folder: Path
    """Where relative paths start."""
    initial: Initial | None = None
    """Data given from Python, in place of the `initial` block."""
    files: dict[Any, Any] = field(default_factory=dict)
    """The data files read so far."""


class _ReferenceGrid(Options):
    points: int = Field(gt=0)
    step: float = Field(gt=0)

    _limit = field_validator("points")(checked_points)


def read_cases(root: Node, context: Context) -> list[Settings]:
    """One for each scheme."""
    given = root.known("the config", KEYS)
    if any(key in given for key in CHANNEL_KEYS):
        if set(given).isdisjoint(["channel", "record"]) and "initial" in given:
            raise given["gauges"].error("without a `channel`, list the gauges as output.gauges")
        from kdvrun.config.channel.reader import read_channel_cases

        return read_channel_cases(root, given, context)
    blocks = {key: given.get(key, root.holding(None)) for key in KEYS}
    equation = build(Equation, blocks["equation"], "equation")
    initial = context.initial or _initial(blocks["initial"], equation, context)
    equation = build(Equation, _filled(blocks["equation"], initial, "equation"), "equation")
    domain = _domain(_filled(blocks["domain"], initial, "domain"), initial)
    time = _time(blocks["time"], initial)
    try:
        check_coefficients(equation, domain, time)
    except InputError as error:
        raise blocks["equation"].error(str(error)) from None
    try:
        initial = initial.placed(domain.start, domain.end, domain.boundary != "open")
    except InputError as error:
        raise blocks["domain"].error(str(error)) from None
    output = read_output(blocks["output"], domain, time)
    if domain.boundary == "exact" and not equation.plain:
        raise blocks["domain"].error(
            "`boundary: exact` is for plain KdV; use `boundary: open`, which `spectral` takes"
        )
    if domain.boundary == "exact" and not isinstance(initial, Exact):
        raise blocks["domain"].error(
            "`boundary: exact` takes its values from an exact solution; use `boundary: periodic`, "
            "or `initial: {solution: ...}`"
        )
    boost = to_float(given["boost"], "boost") if "boost" in given else 0.0
    if boost and "galilean" not in equation.symmetries:
        raise given["boost"].error(
            f"with {', '.join(equation.extras)} as given, the equation is not the same in a moving "
            "frame; remove `boost`"
        )
    accuracy = read_accuracy(given.get("accuracy"), domain, time)
    reference = _reference(blocks["reference"], initial, equation, domain)
    units = build(Units, given["units"], "units") if "units" in given else NO_UNITS
    return [
        Settings(
            equation,
            domain,
            time,
            initial,
            scheme,
            label,
            reference,
            boost,
            accuracy,
            output,
            units,
        )
        for scheme, label in read_schemes(blocks["schemes"], equation, domain)
    ]


def _initial(node: Node, equation: Equation, context: Context) -> Initial:
    example = "expression: cos(pi*x)"
    node.mapping("initial", example)
    kinds = [kind for kind in KINDS_OF_DATA if node.get(kind)]
    if len(kinds) > 1:
        raise node.error(f"initial has both `{kinds[0]}` and `{kinds[1]}`; keep one")
    if kinds == ["solution"]:
        return read_exact(node, equation)
    if kinds == ["file"]:
        from kdvrun.config.initial_file import read_file

        return read_file(node, context.folder, context.files)
    if not kinds:
        node.known("initial", KINDS_OF_DATA)
        raise node.error(f"the config needs initial data, as in `initial: {{{example}}}`")
    return read_formula(node)


def _filled(node: Node, initial: Initial, block: str) -> Node:
    """A block, with what it leaves out taken from the data."""
    boundary = node.get("boundary")
    periodic = not boundary or str(boundary.value).strip().lower() != "open"
    extra = {
        key: node.holding(str(value))
        for key, value in initial.defaults(block, periodic).items()
        if value is not None and not node.get(key)
    }
    return node.holding(extra | node.mapping(block)) if extra else node


def _time(node: Node, initial: Initial) -> Time:
    start, end = initial.defaults("time").get("start"), node.get("end")
    if start is not None and end and not node.get("start") and to_float(end, "time.end") <= start:
        raise end.error(
            f"the run goes on from the frame's time, t = {start:g}; put time.end after that, or "
            "set time.start to restart the clock"
        )
    return build(Time, _filled(node, initial, "time"), "time")


def _domain(node: Node, initial: Initial) -> Domain:
    """`period` may stand in both ends. Where only `end` has it, it counts from `start`."""
    entries = node.known("domain", Domain.model_fields)
    ends = {key: entries[key] for key in ("start", "end") if key in entries}
    periodic = [
        key
        for key, end in ends.items()
        if "period" in end.text(f"domain.{key}").lower() and uses(end, f"domain.{key}", "period")
    ]
    if periodic:
        period = initial.wave.period if isinstance(initial, Borrowed) else None
        if not period:
            raise ends[periodic[0]].error(
                "`period` needs an exact solution that has one, such as cnoidal; give a number"
            )
        value = {
            key: to_float(end, f"domain.{key}", {"period": period}) for key, end in ends.items()
        }
        if periodic == ["end"]:
            value["end"] += value.get("start", 0.0)
        entries |= {key: end.holding(repr(value[key])) for key, end in ends.items()}
    return build(Domain, node.holding(entries), "domain")


def read_output(node: Node, domain: Interval, time: Time, end: str = "") -> Output:
    if (times := node.get("times")) and isinstance(times.value, dict):
        raise times.error(
            "output.times is a list of times, as in [0.5, 1]; for even ones write `every: STEP`"
        )
    output = build(Output, node, "output")
    for key, span, name in (("times", time, "time"), ("gauges", domain, "domain")):
        for value in getattr(output, key) or ():
            if not -1e-12 <= (value - span.start) / span.length <= 1 + 1e-12:
                raise node.error(
                    f"output.{key} has {value!r}, outside the {name.replace('time', 'run')} from "
                    f"{span.start!r} to {span.end!r}; drop it or move {end or f'{name}.end'}"
                )
    if output.every and output.count(time) > limits.FRAMES:
        raise node.error(f"output.every makes more than {limits.FRAMES} frames; raise it")
    return output


def read_accuracy(node: Node | None, domain: Domain, time: Time) -> float | None:
    if node is None:
        return None
    accuracy = to_float(node, "accuracy")
    if accuracy <= 0:
        raise node.error("accuracy is the RMS error to stay below; give one above 0, such as 1e-8")
    if domain.points is not None or time.step is not None:
        raise node.error("`accuracy` chooses domain.points and time.step; remove them, or it")
    return accuracy


def read_scheme(node: Node, equation: Equation, domain: Domain, points: int | None) -> Scheme:
    if not isinstance(node.value, dict):
        node = node.holding({"name": node})
    name = node.get("name")
    if name is None:
        raise node.error("a scheme needs a name, as in {name: standard, conservative: true}")
    text = name.text("a scheme's name").strip()
    if not match(text, SCHEMES) and not match(text, all_schemes()) and text in broken_schemes():
        raise name.error(f"the scheme '{text}' is installed, but {broken_schemes()[text]}")
    kind = SCHEMES[name.choice("scheme", SCHEMES, "Load a scheme of your own with --plugin FILE.")]
    scheme = build(kind, node, kind.name, ("name", "label"))
    if type(equation) is not Equation and kind.name != "spectral":
        raise name.error(f"{kind.name} cannot solve a channel; remove `schemes`")
    if beyond := [term for term in equation.extras if term not in kind.terms]:
        raise name.error(
            f"{kind.name} solves plain KdV, with constant coefficients that are not zero, and "
            f"cannot take equation.{beyond[0]} as given; use the scheme `spectral`"
        )
    if domain.boundary not in kind.boundaries:
        able = " or ".join(
            key for key, item in SCHEMES.items() if domain.boundary in item.boundaries
        )
        raise name.error(
            f"{kind.name} needs `boundary: {kind.boundaries[0]}`; change that, or use {able}"
        )
    if points is not None and points < scheme.fewest_points():
        raise name.error(
            f"{kind.name} needs at least {scheme.fewest_points()} points, not {points}; raise them"
        )
    return scheme


def default_scheme(domain: Domain) -> str:
    return "standard" if domain.boundary == "exact" else "spectral"


def read_schemes(node: Node, equation: Equation, domain: Domain) -> list[tuple[Scheme, str]]:
    if node.value is None:
        node = node.holding(default_scheme(domain))
    if not node.items():
        raise node.error("schemes is empty; list one, as in [standard], or remove the key")
    schemes, seen = [], dict[str, int]()
    if len(node.items()) > limits.CASES:
        raise node.error(f"the schemes are over the limit of {limits.CASES} cases; list fewer")
    for item in node.items():
        scheme = read_scheme(item, equation, domain, domain.points)
        written = item.get("label")
        label = _label(written) if written else default_label(scheme)[: limits.LABEL_LENGTH]
        plain = label
        while label in seen:
            seen[plain] += 1
            label = f"{plain} ({seen[plain]})"
        seen[label] = 1
        schemes.append((scheme, label))
    return schemes


def _label(node: Node) -> str:
    """One line of printable text."""
    text = node.text("label")
    if len(text) > limits.LABEL_LENGTH:
        raise node.error(f"the label is over the limit of {limits.LABEL_LENGTH} characters")
    if not (label := " ".join(printable(text).split())):
        raise node.error("the label is empty; write one or remove the key")
    return label


def _reference(
    node: Node, initial: Initial, equation: Equation, domain: Domain
) -> ReferenceRun | Literal["exact", "converged", "none"]:
    if node.value is None:
        return "exact" if isinstance(initial, Exact) else "none"
    if isinstance(node.value, Mapping):
        grid = build(_ReferenceGrid, node, "reference", ["scheme"])
        named = node.get("scheme") or node.holding(default_scheme(domain))
        return ReferenceRun(
            read_scheme(named, equation, domain, grid.points), grid.points, grid.step
        )
    kind = node.choice("reference", ("exact", "converged", "none"))
    if kind == "exact" and not isinstance(initial, Exact):
        raise node.error(
            "`reference: exact` needs `initial: {solution: ...}` that solves this equation; "
            "try `converged`"
        )
    if kind == "converged" and domain.boundary == "exact":
        raise node.error(
            "`reference: converged` needs a periodic or open box; use `reference: exact`"
        )
    return "exact" if kind == "exact" else "converged" if kind == "converged" else "none"
