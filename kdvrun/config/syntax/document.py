"""Reads YAML into a tree of nodes. No tag is ever constructed, so a config cannot run code."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import yaml

from kdvrun.config.syntax.node import Node
from kdvrun.data import limits
from kdvrun.errors import InputError
from kdvrun.expressions.tokens import EXPRESSION_LENGTH

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"nesting is over the limit of {limits.NESTING} levels; flatten it"
_NULLS = {"", "~", "null", "Null", "NULL"}
_HARMLESS_TAGS = {None, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool"))}
_TAB_WIDTHS = (4, 2, 8)  # YAML forbids tabs, so those of common editors are tried in turn
_CODE_FENCE = re.compile(r"^[ \t]*(```|~~~)", re.MULTILINE)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_ENDS_IN_WHOLE_NUMBER = re.compile(r"(?<![\w.,])(?<![\d.][eEdD][-+])\d+$")
_DECIMALS = re.compile(r"\d+(?![\d.])")


class _NotYaml(Exception):
    """A syntax error, which another width of tabs may cure."""


def parse_yaml(text: str, place: Callable[[int], str]) -> Node:
    """The tree of a YAML text. `place` turns a line's number into its name in messages."""
    text = text.replace("\xa0", " ")  # no-break spaces, as in text copied from a web page
    widths = _TAB_WIDTHS if "\t" in text else _TAB_WIDTHS[:1]
    errors = []
    for width in widths:
        try:
            return _parse(text.expandtabs(width), place)
        except _NotYaml as error:
            errors.append(error)
    if fence := _CODE_FENCE.search(text):
        raise InputError(
            f"{place(_line_of(text, fence.start()))}: {fence[1]} is a Markdown code fence, not "
            "YAML; keep only the lines between the fences"
        )
    raise InputError(str(errors[0]))


def _parse(text: str, place: Callable[[int], str]) -> Node:
    """The tree of a text without tabs. PyYAML's errors are put in plain words."""
    try:
        return _TreeBuilder(yaml.parse(text, _LOADER), place).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        last_line = max(len(text.splitlines()), 1)
        line = min(mark.line + 1, last_line) if mark else 1
        if "nesting depth" in str(error.problem):  # the parser reads ahead, to a limit of its own
            raise InputError(f"{place(line)}: {_TOO_DEEP}") from None
        problem = str(error.problem)
        if error.context_mark and error.context_mark.line + 1 != line:
            problem += f" in what begins on line {error.context_mark.line + 1}"
        raise _NotYaml(
            f"{place(line)}: this is not valid YAML ({problem}); check the indentation and the "
            "brackets, and put quotes around text with special characters"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        found = _CONTROL_CHARACTER.search(text)
        line = _line_of(text, found.start()) if found else 1
        raise InputError(f"{place(line)}: there is a control character; delete it") from None


def _line_of(text: str, index: int) -> int:
    return text.count("\n", 0, index) + 1


class _TreeBuilder:
    """Makes nodes from PyYAML's events, and keeps the tree within the limits of a config."""

    def __init__(self, events: Iterator[Any], place: Callable[[int], str]) -> None:
        self.events = events
        self.place = place
        self.anchors: dict[str, tuple[Node, int]] = {}
        """Each anchored node, with the number of values in it."""
        self.value_count = 0
        self.alias_count = 0

    def document(self) -> Node:
        """The root of the first document. Any later one must be empty."""
        root = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.node(next(self.events), 0)
                if root is None:
                    root = node
                elif node.value is not None:
                    raise node.error("a second YAML document begins here; keep one in each file")
        return Node(None, self.place(1)) if root is None else root

    def node(self, event: Any, depth: int) -> Node:
        """The node that begins with this event."""
        here = Node(None, self.place(event.start_mark.line + 1))
        if depth > limits.NESTING:
            raise here.error(_TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(str(event.anchor), depth, here)
        if event.tag not in _HARMLESS_TAGS:
            raise here.error(f"the tag {event.tag[:80]} is not allowed: a config is plain data")
        counted_before = self.value_count
        self.count_values(1, here)
        if _unquoted(event) and event.value in _NULLS:
            node = here
        elif isinstance(event, yaml.ScalarEvent):
            node = here.with_value(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = here.with_value(self.sequence(depth))
        else:
            node = here.with_value(self.mapping(depth))
        if event.anchor:
            self.anchors[event.anchor] = node, self.value_count - counted_before
        return node

    def alias(self, anchor: str, depth: int, here: Node) -> Node:
        """The node that *anchor stands for. Against the limits it counts as if written out."""
        if anchor not in self.anchors:
            raise here.error(f"*{anchor} needs a finished &{anchor} above it")
        node, size = self.anchors[anchor]
        self.alias_count += 1
        if self.alias_count > limits.ALIASES:
            raise here.error(f"aliases are over the limit of {limits.ALIASES}; use fewer")
        if depth + _height(node) > limits.NESTING:
            raise here.error(_TOO_DEEP)
        self.count_values(size, here)
        return node

    def count_values(self, more: int, here: Node) -> None:
        self.value_count += more
        if self.value_count > limits.CONFIG_VALUES:
            raise here.error(
                f"the config is over the limit of {limits.CONFIG_VALUES} values, with its "
                "aliases written out; make it smaller"
            )

    def sequence(self, depth: int) -> list[Node]:
        """The items up to the end of a list. YAML cuts max(x, 0) in two, which is mended here."""
        items: list[Node] = []
        previous = None
        for event in self.events:
            if isinstance(event, yaml.SequenceEndEvent):
                break
            item = self.node(event, depth + 1)
            decimals = _is_split_number(previous, event)
            if _unquoted(previous) and _unquoted(event) and _has_open_bracket(items[-1]):
                items[-1] = _rejoined(items[-1], event.value, decimals)
            else:
                unspaced = _only_a_comma_between(previous, event)
                items.append(Node(item.value, item.place, unspaced, may_be_decimals=decimals))
            previous = event
        return items

    def mapping(self, depth: int) -> dict[str, Node]:
        """The entries up to the end of a mapping.

        Inside {…} YAML cuts 0,5 and max(x, 0) at the comma, and takes the rest for a key without a
        value. That is mended here.
        """
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        last_name = ""
        previous = None  # the event that ends the value under `last_name`, if that is a scalar
        for key_event in self.events:
            if isinstance(key_event, yaml.MappingEndEvent):
                break
            key = self.node(key_event, depth + 1)
            name = key_event.value if _unquoted(key_event) else key.text("a key")
            value_event = next(self.events)
            value = self.node(value_event, depth + 1)

            if value.value is None and _unquoted(previous) and last_name in entries:
                head = entries[last_name]
                decimals = _is_short_text(head) and _is_split_number(previous, key_event)
                if decimals or _has_open_bracket(head):
                    entries[last_name] = _rejoined(head, name, decimals)
                    previous = key_event
                    continue

            if name == "<<":
                for source in value.items():
                    merged = source.mapping("what << merges") | merged
            elif name in entries:
                first = entries[name].place
                raise key.error(f"the key '{name[:80]}' is repeated (first at {first}); keep one")
            else:
                entries[name] = replace(value, place=key.place)
            last_name, previous = name, value_event
        return merged | entries


def _unquoted(event: Any) -> bool:
    """Whether an event is what YAML calls a plain scalar."""
    return isinstance(event, yaml.ScalarEvent) and not event.style


def _only_a_comma_between(left: Any, right: Any) -> bool:
    """Whether two events are unquoted scalars, one character apart."""
    if not _unquoted(left) or not _unquoted(right):
        return False
    return right.start_mark.index == left.end_mark.index + 1


def _is_split_number(left: Any, right: Any) -> bool:
    """Whether two events may be the halves of a number such as 0,5."""
    if not _only_a_comma_between(left, right):
        return False
    ending = left.value[-40:]  # so that a long scalar is not searched from end to end
    return bool(_ENDS_IN_WHOLE_NUMBER.search(ending) and _DECIMALS.match(right.value))


def _is_short_text(node: Node) -> bool:
    """Whether a node is a text that is short enough for an expression. No other is mended."""
    return isinstance(node.value, str) and len(node.value) <= EXPRESSION_LENGTH


def _has_open_bracket(node: Node) -> bool:
    """Whether a node looks like max(x, 0) cut off at its comma."""
    if not _is_short_text(node):
        return False
    text = str(node.value)
    return text.count("(") > text.count(")")


def _rejoined(head: Node, rest: str, decimals: bool) -> Node:
    """The scalar that YAML cut at a comma, whole again."""
    comma = "," if decimals else ", "
    return head.with_value(f"{head.value}{comma}{rest}")


def _height(node: Node) -> int:
    """The number of levels below a node."""
    if isinstance(node.value, str) or not node.value:
        return 0
    children = node.value.values() if isinstance(node.value, dict) else node.value
    return 1 + max(map(_height, children))
