"""YAML text to a tree of nodes. No tag is ever constructed, so a config cannot run code."""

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
_FENCE = re.compile(r"^[ \t]*(```|~~~)", re.MULTILINE)
_WHOLE_PART = re.compile(r"(?<![\w.,])(?<![\d.][eEdD][-+])\d+$")
_DECIMALS = re.compile(r"\d+(?![\d.])")


def parse_yaml(text: str, place: Callable[[int], str]) -> Node:
    """`place` names a line of the text in messages."""
    text = text.replace("\xa0", " ")
    errors = []
    for tab in (4, 2, 8) if "\t" in text else (4,):  # the writer's editor had one of these
        try:
            return _parse(text.expandtabs(tab), place)
        except _Malformed as error:
            errors.append(error)
    if fence := _FENCE.search(text):
        line = text.count("\n", 0, fence.start()) + 1
        raise InputError(
            f"{place(line)}: {fence[1]} is a Markdown code fence, not YAML; keep only the lines "
            "between the fences"
        )
    raise InputError(str(errors[0]))


class _Malformed(Exception):
    pass


def _parse(text: str, place: Callable[[int], str]) -> Node:
    try:
        return _Reader(yaml.parse(text, _LOADER), place).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = min(mark.line + 1 if mark else 1, len(text.splitlines()) or 1)
        if "nesting depth" in str(error.problem):  # the parser reads ahead, to a limit of its own
            raise InputError(f"{place(line)}: {_TOO_DEEP}") from None
        begun = error.context_mark.line + 1 if error.context_mark else line
        since = f" in what begins on line {begun}" if begun != line else ""
        raise _Malformed(
            f"{place(line)}: this is not valid YAML ({error.problem}{since}); check the "
            "indentation and the brackets, and put quotes around text with special characters"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        found = re.search(r"[^\n -~\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise InputError(f"{place(line)}: there is a control character; delete it") from None


def _split_number(left: Any, right: Any) -> bool:
    """Whether two plain scalars are the halves of something like 0,5."""
    return _tight(left, right) and bool(
        _WHOLE_PART.search(left.value[-40:]) and _DECIMALS.match(right.value)
    )


def _tight(left: Any, right: Any) -> bool:
    return _plain(left) and _plain(right) and right.start_mark.index == left.end_mark.index + 1


def _unclosed(text: Any) -> bool:
    """Whether YAML has cut something like max(x, 0) at its comma."""
    short = isinstance(text, str) and len(text) <= EXPRESSION_LENGTH
    return short and bool(text.count("(") > text.count(")"))


def _plain(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.style


class _Reader:
    def __init__(self, events: Iterator[Any], place: Callable[[int], str]) -> None:
        self.events, self.place = events, place
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.values = self.aliases = 0

    def document(self) -> Node:
        root = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.node(next(self.events), 0)
                if root is not None and node.value is not None:
                    raise node.error("a second YAML document begins here; keep one in each file")
                root = root or node
        return root or Node(None, self.place(1))

    def node(self, event: Any, depth: int) -> Node:
        here = Node(None, self.place(event.start_mark.line + 1))
        before = self.values
        if depth > limits.NESTING:
            raise here.error(_TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise here.error(f"*{event.anchor} needs a finished &{event.anchor} above it")
            node, size = self.anchors[event.anchor]
            self.aliases += 1
            if self.aliases > limits.ALIASES:
                raise here.error(f"aliases are over the limit of {limits.ALIASES}; use fewer")
            if depth + _height(node) > limits.NESTING:
                raise here.error(_TOO_DEEP)
            self.count(size, here)
            return node
        if event.tag not in _HARMLESS_TAGS:
            raise here.error(f"the tag {event.tag[:80]} is not allowed: a config is plain data")
        self.count(1, here)
        if isinstance(event, yaml.ScalarEvent):
            node = here.holding(None if _plain(event) and event.value in _NULLS else event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = here.holding(self.sequence(depth))
        else:
            node = here.holding(self.mapping(depth))
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - before
        return node

    def count(self, size: int, here: Node) -> None:
        self.values += size
        if self.values > limits.CONFIG_VALUES:
            raise here.error(
                f"the config is over the limit of {limits.CONFIG_VALUES} values, with its "
                "aliases written out; make it smaller"
            )

    def sequence(self, depth: int) -> list[Node]:
        items: list[Node] = []
        previous = None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            item = self.node(event, depth + 1)
            glued = _split_number(previous, event)
            if _plain(previous) and _plain(event) and _unclosed(before := items[-1].value):
                items[-1] = items[-1].holding(f"{before},{'' if glued else ' '}{event.value}")
            else:
                items.append(Node(item.value, item.place, _tight(previous, event), glued))
            previous = event
        return items

    def mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        last, previous = "", None
        while not isinstance(key_event := next(self.events), yaml.MappingEndEvent):
            key = self.node(key_event, depth + 1)
            name = key_event.value if _plain(key_event) else key.text("a key")
            value = self.node(value_event := next(self.events), depth + 1)
            before = entries[last].value if last in entries else None
            if value.value is None and _plain(previous) and isinstance(before, str):
                # Inside {…} YAML cuts 0,5 and max(x, 0) at the comma: mend them.
                split = _split_number(previous, key_event)
                short = len(before) <= EXPRESSION_LENGTH
                if (short and split) or _unclosed(before):
                    entries[last] = entries[last].holding(f"{before},{'' if split else ' '}{name}")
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
            last, previous = name, value_event
        return merged | entries


def _height(node: Node) -> int:
    if isinstance(node.value, str) or not node.value:
        return 0
    children = node.value.values() if isinstance(node.value, dict) else node.value
    return 1 + max(map(_height, children))
