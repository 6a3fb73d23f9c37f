"""The `schemes` block: each scheme with its options and its label."""

from collections.abc import Callable
from typing import TypeAlias

from kdvrun.config.syntax.convert import build
from kdvrun.config.syntax.node import Node, match
from kdvrun.data import limits
from kdvrun.data.text import printable
from kdvrun.schemes import SCHEMES, Scheme
from kdvrun.schemes.plugins import all_schemes, broken_schemes

Objection: TypeAlias = Callable[[Scheme], str | None]
"""Says why a scheme cannot solve the problem in hand, or None if it can."""


def read_scheme(node: Node, objection: Objection) -> Scheme:
    """One scheme, from its name alone or from a mapping of its name and options."""
    if not isinstance(node.value, dict):
        node = node.with_value({"name": node})
    name = node.get("name")
    if name is None:
        raise node.error("a scheme needs a name, as in {name: standard, conservative: true}")
    scheme_class = _find_scheme(name)
    scheme = build(scheme_class, node, scheme_class.name, ("name", "label"))
    if reason := objection(scheme):
        raise name.error(reason)
    return scheme


def _find_scheme(name: Node) -> type[Scheme]:
    """The class of that name. Installed packages are slow to search, so they come second."""
    text = name.text("a scheme's name").strip()
    if not match(text, SCHEMES) and not match(text, all_schemes()) and text in broken_schemes():
        raise name.error(f"the scheme '{text}' is installed, but {broken_schemes()[text]}")
    return SCHEMES[name.choice("scheme", SCHEMES, "Load a scheme of your own with --plugin FILE.")]


def read_schemes(node: Node, default: str, objection: Objection) -> list[tuple[Scheme, str]]:
    """Each listed scheme with its label. A label that repeats gets a number."""
    if node.value is None:
        node = node.with_value(default)
    if not node.items():
        raise node.error("schemes is empty; list one, as in [standard], or remove the key")
    if len(node.items()) > limits.CASES:
        raise node.error(f"the schemes are over the limit of {limits.CASES} cases; list fewer")
    schemes = []
    uses: dict[str, int] = {}
    for item in node.items():
        scheme = read_scheme(item, objection)
        written = item.get("label")
        wanted = _read_label(written) if written else _default_label(scheme)
        label = wanted
        while label in uses:
            uses[wanted] += 1
            label = f"{wanted} ({uses[wanted]})"
        uses[label] = 1
        schemes.append((scheme, label))
    return schemes


def _read_label(node: Node) -> str:
    """A user's label, as one line of printable text."""
    text = node.text("label")
    if len(text) > limits.LABEL_LENGTH:
        raise node.error(f"the label is over the limit of {limits.LABEL_LENGTH} characters")
    label = " ".join(printable(text).split())
    if not label:
        raise node.error("the label is empty; write one or remove the key")
    return label


def _default_label(scheme: Scheme) -> str:
    """The scheme's name, and the options that differ from their defaults."""
    words = [scheme.name]
    for key, value in scheme.model_dump(mode="json", exclude_defaults=True).items():
        if value is True:
            words.append(key)
        elif isinstance(value, float):
            words.append(f"{key}={value:g}")
        else:
            words.append(f"{key}={str(value).replace(' ', '').lower()}")
    return " ".join(words)[: limits.LABEL_LENGTH]
