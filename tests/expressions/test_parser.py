"""Arithmetic in configs, against the math module."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from kdvrun import InputError
from kdvrun.expressions.parser import FUNCTIONS, evaluate, number

KNOWN = {
    "1e-4": 1e-4,
    "3.6/pi": 3.6 / math.pi,
    "-2^2": -4,
    "2^3^2": 512,
    "2*3^2": 18,
    "2**-1": 0.5,
    "1.5D+2": 150,
    "0,5": 0.5,
    "0,022^2": 0.022**2,
    "max(1,5)": 5,
    "SQRT(4)": 2,
    "−2·π": -2 * math.pi,
    "7 % 4": 3,
    "(1 < 2) - (2 <= 1)": 1,
    "where(0, 1, 2)": 2,
    "min(1, 2) + heaviside(0)": 1.5,
    "sech(1000)": 0,
}
UNARY = {
    **{name: getattr(math, name) for name in FUNCTIONS if hasattr(math, name)},
    **{"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "ln": math.log, "abs": abs},
    **{"sech": lambda x: 1 / math.cosh(x), "sign": lambda x: 1, "heaviside": lambda x: 1},
}


@pytest.mark.parametrize("text", KNOWN)
def test_known_values(text):
    assert number(text) == pytest.approx(KNOWN[text], rel=1e-15)


@pytest.mark.parametrize("name", [name for name, (_, count) in FUNCTIONS.items() if count == 1])
def test_functions(name):
    assert number(f"{name}(0.3)") == pytest.approx(UNARY[name](0.3), rel=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        *("open('made', 'w')", "__import__('os').mkdir('made')", "x.real", "x[0]", "[x]", "'a'"),
        *("lambda: 1", "(y := 1)", "x if x else 1", "1j", "True", "sin(*x)", "sin(x=1)", "1 << 9"),
        *(
            "2x",
            "sech^2(x)",
            "sin(1, 2)",
            "0 < x < 1",
            "",
            "1#2",
            "x\0",
            "(" * 900 + "1" + ")" * 900,
        ),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_all_else_is_refused(text):
    with pytest.raises(InputError, match="cannot read"):
        evaluate(text, {"x": np.ones(2)})
    assert not Path("made").exists()


def _combine(parts):
    (left, a), sign, (right, b) = parts
    value = {"+": a + b, "-": a - b, "*": a * b, "/": a / b if b else math.nan}[sign]
    return f"({left}) {sign} ({right})", value


LEAVES = st.floats(-9, 9).map(lambda value: (repr(value), value)) | st.just(("x", 0.75))
TREES = st.recursive(
    LEAVES,
    lambda trees: (
        st.tuples(trees, st.sampled_from("+-*/"), trees).map(_combine)
        | trees.map(lambda tree: (f"-abs({tree[0]})", -abs(tree[1])))
    ),
    max_leaves=12,
)


@given(TREES, st.booleans())
def test_random_arithmetic_is_exact(tree, shout):
    text, value = tree
    assume(math.isfinite(value))
    assert evaluate(text.upper() if shout else text, {"x": 0.75}) == value


@given(st.text("0123456789.,+-*/^()ed xpi<_", max_size=12) | st.text(max_size=12))
def test_any_text_is_a_finite_number_or_refused(text):
    try:
        assert math.isfinite(number(text))
    except InputError as error:
        assert "cannot read" in str(error) or "finite" in str(error) or "limit" in str(error)
