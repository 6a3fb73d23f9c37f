"""Cuts an expression into numbers, lists, names and signs, as Python, MATLAB or print has them."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np

from kdvrun.errors import InputError
from kdvrun.options import Array

EXPRESSION_LENGTH = 2_000
"""The most characters in an expression.

A number or a list counts as one character, so that it can stand in for a parameter.
"""
WRITTEN_OUT_LENGTH = 1_000_000
"""The most characters in an expression, with its numbers and lists counted in full."""
LIST_LENGTH = 10_000
"""The most numbers in a list."""

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻⁺", "0123456789-+")
_FROM_TYPESET = str.maketrans("−–×·⋅∗÷", "--****/")
_SIGN_SPELLINGS = {
    "**": "^",
    ".^": "^",
    ".*": "*",
    "./": "/",
    "~=": "!=",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
}

NAME = rf"[^\W\dπΠ{_SUPERSCRIPTS}][^\WπΠ{_SUPERSCRIPTS}]*"
"""The pattern of a name. It stops at π and at superscripts, so that πx and x² are two tokens."""
_OTHER_BASE = r"0(?:x[0-9a-f_]+|o[0-7_]+|b[01_]+)"
_DECIMAL = r"(?:[0-9][0-9_]*\.?|\.[0-9])[0-9_]*(?:[ed][-+]?[0-9][0-9_]*)?"
_TOKEN = re.compile(
    rf" ?(?:(?P<number>{_OTHER_BASE}|{_DECIMAL})"
    rf"|(?P<name>{NAME}(?:\.{NAME})*|[π√])"
    r"|(?P<sign>\*\*|\.[*/^]|[<>=!~]=|[-+*/%^<>(),\[\]≠≤≥])"
    rf"|(?P<superscript>[⁻⁺]?[{_SUPERSCRIPTS}]+)"
    r"|(?P<stray>.))",
    re.IGNORECASE,
)
_LIST = re.compile(r"\[[-+0-9.,eE ]*\]")
_ENDS_OF_OPERANDS = ("name", "number", "superscript", "list", ")", "]")

NO_UNITS = "units are not read: give a bare number, in the same units as all the others"
_ADVICE_ON_STRAYS = {
    "#": "put a space before a # comment",
    "=": "give only the right-hand side, or compare with ==",
    "&": "for 'and', multiply: (x > 0)*(t < 1)",
    "|": "write abs(x) for |x|, and max(x < 0, x > 1) for 'or'",
    "\\": "write sech(x)^2 or (a + b)/c, without LaTeX",
    "°": NO_UNITS,
    "{": "use round brackets",
    "}": "use round brackets",
}


class Token(NamedTuple):
    """One piece of an expression, and the range of characters that it came from."""

    kind: str
    """number, superscript, list, name, end, or else the sign itself."""
    value: Any
    start: int
    end: int


class ParseError(Exception):
    """What is wrong with an expression, and at which character."""

    def __init__(self, at: int, message: str) -> None:
        super().__init__(message)
        self.at = at


def check_written_out(length: int) -> None:
    """Refuse a text whose full length is over `WRITTEN_OUT_LENGTH`."""
    if length > WRITTEN_OUT_LENGTH:
        raise InputError(
            "with its lists written out, the expression is over the limit of "
            f"{WRITTEN_OUT_LENGTH} characters; use shorter lists"
        )


def tokenize(text: str) -> list[Token]:
    """The tokens of a text, and then an `end`. Its spaces must be single, and not at its ends."""
    text = text.translate(_FROM_TYPESET)
    tokens: list[Token] = []
    position = 0
    uncounted = 0  # the characters of numbers and lists, beyond the first of each
    while found := _TOKEN.match(text, position):
        after_operand = len(tokens) > 0 and tokens[-1].kind in _ENDS_OF_OPERANDS
        token = _token(found, after_operand)
        if token.kind == "superscript":  # x² is read as x^2
            tokens.append(Token("^", None, token.start, token.start))
        tokens.append(token)
        position = token.end
        if token.kind in ("number", "list"):
            uncounted += token.end - token.start - 1
        if position - uncounted > EXPRESSION_LENGTH:
            raise InputError(
                f"the expression is over the limit of {EXPRESSION_LENGTH} characters; shorten it "
                "with sum() over lists, or give the data in a file"
            )
    return [*tokens, Token("end", None, position, position)]


def _token(found: re.Match[str], after_operand: bool) -> Token:
    """The token that begins with a match of `_TOKEN`."""
    kind = str(found.lastgroup)
    word = found[kind]
    start, end = found.span(kind)
    if kind == "stray":
        advice = _ADVICE_ON_STRAYS.get(word, "remove it")
        raise ParseError(start, f"{word!r} is not allowed; {advice}")
    if kind == "name":
        return Token(kind, unicodedata.normalize("NFKC", word), start, end)
    if kind == "number":
        return Token(kind, _number(word, start), start, end)
    if kind == "superscript":
        return Token(kind, float(word.translate(_FROM_SUPERSCRIPT)), start, end)
    if word == "[" and not after_operand:  # the [ of Sqrt[2] opens no list
        whole_list = _LIST.match(found.string, start)
        if whole_list:
            return Token("list", _list(whole_list[0], start), start, whole_list.end())
    return Token(_SIGN_SPELLINGS.get(word, word), None, start, end)


def _number(word: str, at: int) -> float:
    try:
        if word[:2].lower() in ("0x", "0o", "0b"):
            return float(int(word, 0))
        return float(word.lower().replace("d", "e"))  # Fortran's 1.0D-3
    except (ValueError, OverflowError):
        raise ParseError(at, f"{word[:40]!r} is not a number") from None


def _list(word: str, at: int) -> Array:
    if word.count(",") >= LIST_LENGTH:
        raise ParseError(at, f"the list is over the limit of {LIST_LENGTH} numbers; use fewer")
    try:
        return np.array([float(item) for item in word[1:-1].split(",")])
    except ValueError:
        raise ParseError(at, f"{word[:40]!r} is not a list of numbers, such as [1, 2.5]") from None


def names_in(text: str) -> list[str]:
    """The names in any text, whether or not it is a valid expression."""
    found = _TOKEN.finditer(text)
    return [unicodedata.normalize("NFKC", item["name"]) for item in found if item["name"]]
