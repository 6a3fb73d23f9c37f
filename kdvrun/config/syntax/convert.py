"""Turns nodes into validated options, guided by the options' type annotations.

Throughout, `what` names the value in messages, as in "domain.points".
"""

import types
import typing
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import ValidationError

from kdvrun.config.syntax.node import Node
from kdvrun.errors import InputError
from kdvrun.expressions.parser import number, self_contained, used
from kdvrun.options import Options, Variables

Model = TypeVar("Model", bound=Options)

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_ROUNDING = 1e-14  # relative; lets 0.3/0.1 count as a whole number
_LARGEST_INT = 1e15  # below 2^53, so that every whole number up to it is exact in a double


def to_float(node: Node, what: str, variables: Mapping[str, float] | None = None) -> float:
    """The value of a node's number or expression."""
    text = node.text(what)
    try:
        return number(text, variables, node.scope)
    except InputError as error:
        raise node.error(f"{what} must be a number: {error}") from None


def to_formula(node: Node, what: str, variables: tuple[str, ...]) -> str:
    """A checked expression that needs nothing but these variables."""
    text = node.text(what)
    try:
        return self_contained(text, variables, node.scope or {})
    except InputError as error:
        raise node.error(f"in {what}, {error}") from None


def uses(node: Node, what: str, variable: str) -> bool:
    """Whether a node's expression names that variable."""
    return bool(used(to_formula(node, what, (variable,)), (variable,)))


def to_int(node: Node, what: str) -> int:
    """The value of a node's number or expression, which must be whole."""
    value = to_float(node, what)
    if abs(value - round(value)) > _ROUNDING * abs(value):
        raise node.error(f"{what} must be a whole number, not {value:g}")
    return round(value)


def to_bool(node: Node, what: str) -> bool:
    text = node.text(what)
    if text.lower() not in _TRUTH:
        raise node.error(f"{what} must be true or false, not {text[:80]!r}")
    return _TRUTH[text.lower()]


def convert(kind: Any, node: Node, what: str) -> Any:
    """The value of a node as the annotated type."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _convert_annotated(arguments[0], arguments[1:], node, what)
    if origin in (types.UnionType, typing.Union):
        return _convert_union(arguments, node, what)
    if origin is Literal:
        choices = {str(choice): choice for choice in arguments}
        return choices[node.choice(what, choices)]
    if origin in (tuple, list):
        if arguments[0] in (float, int):
            node.refuse_mapping(what, "a list of numbers, as in [1, 2]")
        return origin(convert(arguments[0], item, what) for item in node.items())
    if isinstance(kind, type) and issubclass(kind, Options):
        return build(kind, node, what)
    if kind is bool:
        return to_bool(node, what)
    if kind is int:
        return to_int(node, what)
    if kind is float:
        return to_float(node, what)
    if kind is str:
        return node.text(what)
    return to_python(node)


def _convert_annotated(kind: Any, marks: tuple[Any, ...], node: Node, what: str) -> Any:
    """As `kind`, unless a mark allows `Variables`. Then a formula that uses one stays text."""
    allowed = [mark.names for mark in marks if isinstance(mark, Variables)]
    if not allowed or node.value is None:
        return convert(kind, node, what)
    variables = allowed[0]
    formula = to_formula(node, what, variables)
    return formula if used(formula, variables) else to_float(node, what)


def _convert_union(kinds: tuple[Any, ...], node: Node, what: str) -> Any:
    """The value as the first of the types that fits. If none does, the error is the last one's."""
    if node.value is None and types.NoneType in kinds:
        return None
    *others, last = (kind for kind in kinds if kind is not types.NoneType)
    # Where text will do, a word is that text, as a column may share a parameter's name.
    tried = node.with_scope({}) if last is str else node
    for kind in others:
        try:
            return convert(kind, tried, what)
        except InputError:
            continue
    return convert(last, node, what)


def build(model: type[Model], node: Node, what: str, others: Iterable[str] = ()) -> Model:
    """The options that a mapping describes. It may also hold `others`, which the caller reads."""
    fields = model.model_fields
    entries = node.known(what, [*fields, *others])
    for name, field in fields.items():
        if field.is_required() and name not in entries:
            hint = f" ({field.description})" if field.description else ""
            raise node.error(f"{what} needs the key '{name}'{hint}; add it")
    values = {
        name: convert(fields[name].rebuild_annotation(), entry, f"{what}.{name}")
        for name, entry in entries.items()
        if name in fields
    }
    try:
        return model(**values)
    except ValidationError as error:
        raise _reworded(error, node, entries, what) from None


def _reworded(
    error: ValidationError, node: Node, entries: dict[str, Node], what: str
) -> InputError:
    """Pydantic's first complaint, with the name and the place of the key at fault."""
    fault = error.errors()[0]
    message = fault["msg"].removeprefix("Value error, ")
    if not fault["loc"]:  # from a check of several keys together
        return node.error(f"in {what}, {message}")
    name = str(fault["loc"][0])
    if message.startswith(("Input ", "Tuple ")):  # as in "Input should be greater than 0"
        message = message.split(" ", 1)[1].replace(" after validation", "")
        if not fault["type"].startswith("too"):  # too_long and too_short end in "not 13" already
            message += f", not {fault['input']}"
    return entries.get(name, node).error(f"{what}.{name} {message}")


def to_python(node: Node) -> Any:
    """A node as Python data. A text that reads as a number or a truth value becomes one."""
    if isinstance(node.value, dict):
        return {key: to_python(item) for key, item in node.value.items()}
    if isinstance(node.value, list):
        return [to_python(item) for item in node.value]
    text = node.value
    if text is None:
        return None
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    try:
        value = number(text, None, node.scope)
    except InputError:
        return text
    if value.is_integer() and abs(value) < _LARGEST_INT and "." not in text:
        return int(value)
    return value
