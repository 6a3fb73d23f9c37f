"""Reads an initial-value problem, at one point of its sweep, into the settings of its cases.

`build` makes each block from its nodes, so that any refusal names a line of the config. A value
that is derived here is therefore put back into a node as text, by `repr`, which loses no digit.
"""

from collections.abc import Mapping
from functools import lru_cache, partial

from pydantic import Field, field_validator

from kdvrun.config.blocks import blocks_of, check_within, read_accuracy, read_output
from kdvrun.config.coefficients import check_coefficients
from kdvrun.config.context import Context
from kdvrun.config.initial import (
    KINDS_OF_DATA,
    Exact,
    InitialFromSolution,
    read_exact,
    read_formula,
)
from kdvrun.config.own_reference import read_reference_data, read_reference_formula
from kdvrun.config.reference import Reference, ReferenceRun
from kdvrun.config.schemes import read_scheme, read_schemes
from kdvrun.config.settings import (
    NO_UNITS,
    Domain,
    Settings,
    Time,
    Units,
    checked_points,
)
from kdvrun.config.syntax.convert import build, to_float, uses
from kdvrun.config.syntax.node import Node
from kdvrun.data.initial import Initial
from kdvrun.equations.equation import Equation
from kdvrun.errors import InputError
from kdvrun.options import Options
from kdvrun.schemes import SCHEMES, Scheme

KEYS = (
    "equation",
    "domain",
    "time",
    "initial",
    "schemes",
    "reference",
    "boost",
    "accuracy",
    "output",
    "units",
)


_check_coefficients_once = lru_cache(1)(check_coefficients)  # which the next member may share


class _ReferenceGrid(Options):
    """The keys of a `reference` that is a finer run, besides its scheme."""

    points: int = Field(gt=0)
    step: float = Field(gt=0)

    _limit = field_validator("points")(checked_points)


def read_cases(root: Node, context: Context) -> list[Settings]:
    """The settings of one case for each scheme."""
    blocks = blocks_of(root, KEYS)
    # An exact solution depends on the equation, and an earlier result may in turn supply it.
    equation = context.once(lambda: build(Equation, blocks["equation"], "equation"), "equation")
    initial = context.initial or _read_initial(blocks["initial"], equation, context)
    if initial.defaults("equation"):
        completed = _with_defaults(blocks["equation"], initial, "equation")
        equation = build(Equation, completed, "equation")
    domain = _read_domain(_with_defaults(blocks["domain"], initial, "domain"), initial)
    time_blocks = ("time", "initial") if initial.defaults("time") else ("time",)
    time = context.once(lambda: _read_time(blocks["time"], initial), *time_blocks)
    with blocks["equation"].blamed():
        _check_coefficients_once(equation, domain, time)
    try:
        initial = initial.placed(domain.start, domain.end, periodic=domain.boundary != "open")
    except InputError as error:
        at_fault = "initial" if isinstance(initial, InitialFromSolution) else "domain"
        raise blocks[at_fault].error(str(error)) from None
    output = context.once(lambda: read_output(blocks["output"], time), "output", *time_blocks)
    gauges = output.gauges or ()
    check_within(blocks["output"], "output.gauges", gauges, domain, "domain", "domain.end")
    if domain.boundary == "exact":
        _check_exact_boundary(blocks["domain"], equation, initial)
    boost = _read_boost(root.get("boost"), equation)
    accuracy = read_accuracy(root.get("accuracy"), domain, time)
    reference = _read_reference(blocks["reference"], initial, equation, domain, time, context)
    units = NO_UNITS
    if root.get("units"):
        units = context.once(lambda: build(Units, blocks["units"], "units"), "units")
    objection = partial(_objection, equation, domain, domain.points)
    return [
        Settings(
            equation=equation,
            domain=domain,
            time=time,
            initial=initial,
            scheme=scheme,
            label=label,
            reference=reference,
            boost=boost,
            accuracy=accuracy,
            output=output,
            units=units,
        )
        for scheme, label in read_schemes(blocks["schemes"], _default_scheme(domain), objection)
    ]


def _read_initial(node: Node, equation: Equation, context: Context) -> Initial:
    example = "expression: cos(pi*x)"
    node.mapping("initial", example)
    kinds = [kind for kind in KINDS_OF_DATA if node.get(kind)]
    if not kinds:
        node.known("initial", KINDS_OF_DATA)  # a misspelt key is the likelier fault
        raise node.error(f"the config needs initial data, as in `initial: {{{example}}}`")
    if len(kinds) > 1:
        raise node.error(f"initial has both `{kinds[0]}` and `{kinds[1]}`; keep one")
    if kinds == ["solution"]:
        return read_exact(node, equation)
    if kinds == ["file"]:
        from kdvrun.config.initial_file import read_file

        return read_file(node, context.folder, context.files)
    return read_formula(node)


def _with_defaults(node: Node, initial: Initial, block: str) -> Node:
    """A block, with the keys that it leaves out taken from what the initial data suggest.

    Afterwards those keys look as if the user wrote them, so test what was written before this.
    """
    boundary = node.get("boundary")
    is_open = boundary is not None and str(boundary.value).strip().lower() == "open"
    suggested = {
        key: node.with_value(str(value))
        for key, value in initial.defaults(block, periodic=not is_open).items()
        if value is not None and not node.get(key)
    }
    if not suggested:
        return node
    return node.with_value(suggested | node.mapping(block))


def _read_time(node: Node, initial: Initial) -> Time:
    """The `time` block. A run that goes on from an earlier one starts at that frame's time."""
    frame_time = None if node.get("start") else initial.defaults("time").get("start")
    end = node.get("end")
    if frame_time is not None and end and to_float(end, "time.end") <= frame_time:
        raise end.error(
            f"the run goes on from the frame's time, t = {frame_time:g}; put time.end after that, "
            "or set time.start to restart the clock"
        )
    return build(Time, _with_defaults(node, initial, "time"), "time")


def _read_domain(node: Node, initial: Initial) -> Domain:
    """The `domain` block, whose ends may use the `period` of an exact solution.

    Where only `end` uses it, the end is counted from `start`.
    """
    entries = node.known("domain", Domain.model_fields)
    ends = {key: entries[key] for key in ("start", "end") if key in entries}
    with_period = [key for key, end in ends.items() if _uses_period(end, f"domain.{key}")]
    if with_period:
        period = initial.wave.period if isinstance(initial, InitialFromSolution) else None
        if not period:
            raise ends[with_period[0]].error(
                "`period` needs an exact solution that has one, such as cnoidal; give a number"
            )
        values = {
            key: to_float(end, f"domain.{key}", {"period": period}) for key, end in ends.items()
        }
        if with_period == ["end"]:
            values["end"] += values.get("start", 0.0)
        entries |= {key: end.with_value(repr(values[key])) for key, end in ends.items()}
    return build(Domain, node.with_value(entries), "domain")


def _uses_period(node: Node, what: str) -> bool:
    """Whether an expression uses `period`. A look at its text spares most of them the parser."""
    return "period" in node.text(what).lower() and uses(node, what, "period")


def _check_exact_boundary(node: Node, equation: Equation, initial: Initial) -> None:
    if not equation.plain:
        raise node.error(
            "`boundary: exact` is for plain KdV; use `boundary: open`, which `spectral` takes"
        )
    if not isinstance(initial, Exact):
        raise node.error(
            "`boundary: exact` takes its values from an exact solution; use `boundary: periodic`, "
            "or `initial: {solution: ...}`"
        )


def _read_boost(node: Node | None, equation: Equation) -> float:
    if node is None:
        return 0.0
    boost = to_float(node, "boost")
    if boost and "galilean" not in equation.symmetries:
        raise node.error(
            f"with {', '.join(equation.extras)} as given, the equation is not the same in a moving "
            "frame; remove `boost`"
        )
    return boost


def _default_scheme(domain: Domain) -> str:
    return "standard" if domain.boundary == "exact" else "spectral"


def _objection(
    equation: Equation, domain: Domain, points: int | None, scheme: Scheme
) -> str | None:
    """Why the scheme cannot take this equation, these ends or so few points, if it cannot."""
    if beyond := [term for term in equation.extras if term not in scheme.terms]:
        return (
            f"{scheme.name} solves plain KdV, with constant coefficients that are not zero, and "
            f"cannot take equation.{beyond[0]} as given; use the scheme `spectral`"
        )
    if domain.boundary not in scheme.boundaries:
        able = [name for name, other in SCHEMES.items() if domain.boundary in other.boundaries]
        return (
            f"{scheme.name} needs `boundary: {scheme.boundaries[0]}`; change that, or use "
            + " or ".join(able)
        )
    fewest = scheme.fewest_points()
    if points is not None and points < fewest:
        return f"{scheme.name} needs at least {fewest} points, not {points}; raise them"
    return None


def _read_reference(
    node: Node, initial: Initial, equation: Equation, domain: Domain, time: Time, context: Context
) -> Reference:
    """What errors are measured against. By default it is the exact solution, if there is one."""
    if node.value is None:
        return "exact" if isinstance(initial, Exact) else "none"
    if isinstance(node.value, Mapping):
        if node.get("expression"):
            return read_reference_formula(node, domain, time)
        if node.get("file"):
            return read_reference_data(node, domain, time, context)
        grid = build(_ReferenceGrid, node, "reference", ["scheme", "expression", "file"])
        named = node.get("scheme") or node.with_value(_default_scheme(domain))
        scheme = read_scheme(named, partial(_objection, equation, domain, grid.points))
        return ReferenceRun(scheme, grid.points, grid.step)
    kind = node.choice("reference", ("exact", "converged", "none"))
    if kind == "exact":
        if not isinstance(initial, Exact):
            raise node.error(
                "`reference: exact` needs `initial: {solution: ...}` that solves this equation; "
                "try `converged`"
            )
        return "exact"
    if kind == "converged":
        if domain.boundary == "exact":
            raise node.error(
                "`reference: converged` needs a periodic or open box; use `reference: exact`"
            )
        return "converged"
    return "none"
