"""An expression cut into numbers, lists, names and signs, however they were typed."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np

from kdvrun.errors import InputError

EXPRESSION_LENGTH = 2_000
"""A number or a list counts as one character, so that it can stand in for a parameter."""
WRITTEN_OUT_LENGTH = 1_000_000
LIST_LENGTH = 10_000

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED + "⁻⁺", "0123456789-+")
_TYPESET = str.maketrans("−–×·⋅∗÷", "--****/")
_SIGNS = {"**": "^", ".^": "^", ".*": "*", "./": "/", "~=": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
NAME = rf"[^\W\dπΠ{_RAISED}][^\WπΠ{_RAISED}]*"
_TOKEN = re.compile(
    r" ?(?:(?P<number>0(?:x[0-9a-f_]+|o[0-7_]+|b[01_]+)"
    r"|(?:[0-9][0-9_]*\.?|\.[0-9])[0-9_]*(?:[ed][-+]?[0-9][0-9_]*)?)"
    rf"|(?P<name>{NAME}(?:\.{NAME})*|[π√])"
    r"|(?P<sign>\*\*|\.[*/^]|[<>=!~]=|[-+*/%^<>(),\[\]≠≤≥])"
    rf"|(?P<raised>[⁻⁺]?[{_RAISED}]+)|(?P<stray>.))",
    re.IGNORECASE,
)
_LIST = re.compile(r"\[[-+0-9.,eE ]*\]")
NO_UNITS = "units are not read: give a bare number, in the same units as all the others"
_STRAYS = {
    "#": "put a space before a # comment",
    "=": "give only the right-hand side, or compare with ==",
    "&": "for 'and', multiply: (x > 0)*(t < 1)",
    "|": "write abs(x) for |x|, and max(x < 0, x > 1) for 'or'",
    "\\": "write sech(x)^2 or (a + b)/c, without LaTeX",
    "°": NO_UNITS,
    **dict.fromkeys("{}", "use round brackets"),
}


class Token(NamedTuple):
    kind: str
    """number, raised (a superscript number), list, name, end, or else the sign itself."""
    value: Any
    start: int
    end: int


class Fault(Exception):
    """What is wrong with an expression, and at which character."""

    def __init__(self, at: int, message: str) -> None:
        super().__init__(message)
        self.at = at


def check_written_out(length: int) -> None:
    if length > WRITTEN_OUT_LENGTH:
        raise InputError(
            "with its lists written out, the expression is over the limit of "
            f"{WRITTEN_OUT_LENGTH} characters; use shorter lists"
        )


def tokenize(text: str) -> list[Token]:
    """The text has single spaces, and none at its ends."""
    tokens: list[Token] = []
    text, at, spared = text.translate(_TYPESET), 0, 0
    while found := _TOKEN.match(text, at):
        kind = str(found.lastgroup)
        word, start, at = found[kind], found.start(kind), found.end()
        value: Any = None
        if kind == "stray":
            raise Fault(start, f"{word!r} is not allowed; {_STRAYS.get(word, 'remove it')}")
        if kind == "name":
            value = unicodedata.normalize("NFKC", word)
        elif kind == "number":
            value = _number(word, start)
        elif kind == "raised":
            tokens.append(Token("^", None, start, start))
            value = float(word.translate(_LOWERED))
        elif word == "[" and _between_operands(tokens) and (listed := _LIST.match(text, start)):
            kind, value, at = "list", _list(listed[0], start), listed.end()
        else:
            kind = _SIGNS.get(word, word)
        tokens.append(Token(kind, value, start, at))
        spared += at - start - 1 if kind in ("number", "list") else 0
        if at - spared > EXPRESSION_LENGTH:
            raise InputError(
                f"the expression is over the limit of {EXPRESSION_LENGTH} characters; shorten it "
                "with sum() over lists, or give the data in a file"
            )
    return [*tokens, Token("end", None, at, at)]


def _between_operands(tokens: list[Token]) -> bool:
    """Whether a [ here opens a list, unlike that of Sqrt[2]."""
    return not tokens or tokens[-1].kind not in ("name", "number", "raised", "list", ")", "]")


def _number(word: str, at: int) -> float:
    try:
        if word[:2].lower() in ("0x", "0o", "0b"):
            return float(int(word, 0))
        return float(word.lower().replace("d", "e"))  # Fortran's 1.0D-3
    except (ValueError, OverflowError):
        raise Fault(at, f"{word[:40]!r} is not a number") from None


def _list(word: str, at: int) -> Any:
    if word.count(",") >= LIST_LENGTH:
        raise Fault(at, f"the list is over the limit of {LIST_LENGTH} numbers; use fewer")
    try:
        return np.array([float(item) for item in word[1:-1].split(",")])
    except ValueError:
        raise Fault(at, f"{word[:40]!r} is not a list of numbers, such as [1, 2.5]") from None


def names_in(text: str) -> list[str]:
    """The names in any text, whether or not it is a valid expression."""
    found = _TOKEN.finditer(text)
    return [unicodedata.normalize("NFKC", item["name"]) for item in found if item["name"]]
