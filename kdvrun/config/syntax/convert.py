"""Nodes to validated options, guided by the options' type annotations."""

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


def to_float(node: Node, what: str, variables: Mapping[str, float] | None = None) -> float:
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
    value = to_float(node, what)
    if abs(value - round(value)) > 1e-14 * abs(value):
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
        marks = [mark.names for mark in arguments[1:] if isinstance(mark, Variables)]
        if not marks or node.value is None:
            return convert(arguments[0], node, what)
        text = to_formula(node, what, marks[0])
        return text if used(text, marks[0]) else to_float(node, what)
    if origin in (types.UnionType, typing.Union):
        if node.value is None and type(None) in arguments:
            return None
        *others, last = (item for item in arguments if item is not type(None))
        # Where text will do, a word is that text, as a column may share a parameter's name.
        tried = node.within({}) if last is str else node
        for alternative in others:
            try:
                return convert(alternative, tried, what)
            except InputError:
                continue
        return convert(last, node, what)
    if origin is Literal:
        choices = {str(choice): choice for choice in arguments}
        return choices[node.choice(what, choices)]
    if origin in (tuple, list):
        if arguments[0] in (float, int):
            node.refuse_mapping(what, "a list of numbers, as in [1, 2]")
        return origin(convert(arguments[0], item, what) for item in node.items())
    if isinstance(kind, type) and issubclass(kind, Options):
        return build(kind, node, what)
    readers = {bool: to_bool, int: to_int, float: to_float, str: Node.text}
    return readers[kind](node, what) if kind in readers else plain(node)  # type: ignore[operator]


def build(model: type[Model], node: Node, what: str, others: Iterable[str] = ()) -> Model:
    """The options that a mapping describes. The caller reads its keys `others` itself."""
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
        fault = error.errors()[0]
        message = fault["msg"].removeprefix("Value error, ")
        if not fault["loc"]:
            raise node.error(f"in {what}, {message}") from None
        name = str(fault["loc"][0])
        if message.startswith(("Input ", "Tuple ")):
            message = message.split(" ", 1)[1].replace(" after validation", "")
            message += f", not {fault['input']}" if fault["type"][:3] != "too" else ""
        raise entries.get(name, node).error(f"{what}.{name} {message}") from None


def plain(node: Node) -> Any:
    """A node as Python data, with whatever reads as a number or a truth value made one."""
    if isinstance(node.value, dict):
        return {key: plain(item) for key, item in node.value.items()}
    if isinstance(node.value, list):
        return [plain(item) for item in node.value]
    if node.value is None or node.value.lower() in _TRUTH:
        return node.value and _TRUTH[node.value.lower()]
    try:
        value = number(node.value, None, node.scope)
    except InputError:
        return node.value
    whole = value.is_integer() and abs(value) < 1e15 and "." not in node.value
    return int(value) if whole else value
