"""Arithmetic in configs, against the math module."""

import math
import random
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import ROOT

from kdvrun import InputError
from kdvrun.expressions.functions import FUNCTIONS
from kdvrun.expressions.parser import evaluate, number, parse, self_contained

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
    "mod(7, 4) + pow(2, 3)": 11,
    "1_000 + 0x10": 1016,
}
UNARY = {
    **{name: getattr(math, name) for name in FUNCTIONS if hasattr(math, name)},
    **{"ln": math.log, "abs": abs},
    **{"sech": lambda x: 1 / math.cosh(x), "sign": lambda x: 1, "heaviside": lambda x: 1},
}


@pytest.mark.parametrize("text", KNOWN)
def test_known_values(text):
    assert number(text) == pytest.approx(KNOWN[text], rel=1e-15)


def test_functions():
    for name in {name for name, (_, count) in FUNCTIONS.items() if count == 1} - {"sum"} | {"ln"}:
        x = 1.3 if name == "acosh" else 0.3
        assert number(f"{name}({x})") == pytest.approx(UNARY[name](x), rel=1e-14), name


SPELLINGS = {
    "np.cos(np.pi*x) + numpy.e*math.sqrt(x)": "cos(pi*x) + e*sqrt(x)",
    "np.maximum(x, 1) + np.power(x, 3) + np.arcsinh(x) + ln(x)": "max(x,1)+x^3+asinh(x)+log(x)",
    "x.^2.*x./3 + 2.^x": "x^2*x/3 + 2^x",
    "Sech[x]^2 + Pi Sqrt[2] E^x": "sech(x)^2 + pi*sqrt(2)*e^x",
    "3sech^2(x/2) - sech²(x) + cosh^-2(x)": "3*sech(x/2)^2 - sech(x)^2 + cosh(x)^-2",
    "sech^(2/3)(x)cos(x) + cosh⁻²(x)": "sech(x)^(2/3)*cos(x) + cosh(x)^-2",
    "2x + 2(1-x) + πx + (1-x)(1+x) + x(1-x)": "2*x + 2*(1-x) + pi*x + (1-x)*(1+x) + x*(1-x)",
    "-2x^2 + 2 pi x + 1/2*3x + 2x/3": "-2*x^2 + 2*pi*x + 1/2*3*x + 2*x/3",
    "2e3x + 2exp(x) + 2e^-x + 1D-1x": "2000*x + 2*exp(x) + 2*e^(-x) + 0.1*x",
    "x⁻² + x¹⁰ + x²sin(x) + x^2 sin(x)": "x^-2 + x^10 + x^2*sin(x) + x^2*sin(x)",
    "0,5x + √(x) ÷ 2": "0.5*x + sqrt(x)/2",
    "np.heaviside(x-1,1)": "x >= 1",
    "-1<x<1": "(-1 < x)*(x < 1)",
    "1 ≥ x ≥ 0.6": "(x <= 1)*(x >= 0.6)",
    "where(x==1,1,sin(x)/x)": "where((x <= 1)*(x >= 1), 1, sin(x)/x)",
    "(x != 1) + (x ~= 2)": "(x < 1) + (x > 1) + (x < 2) + (x > 2)",
    "sum([1, 2]*x^[2, 3])": "x^2 + 2*x^3",
}
REFUSALS = {  # the piece that is pointed at, and words of the message
    "3 + 1/2x": ("1/2x", "(1/2)*x or 1/(2*x)"),
    "1/2 x": ("1/2", "(1/2)*x or 1/(2*x)"),
    "x/(1+x)(1-x)": ("x/", "(x/(1+x))*(1-x) or x/((1+x)*(1-x))"),
    "1 + x^2x": ("x^", "(x^2)*x or x^(2*x)"),
    "e^-2 x": ("e^", "(e^-2)*x or e^(-2*x)"),
    "2*sin^-1(x)": ("sin", "asin(x) or 1/sin(x)"),
    "tanh⁻¹(2x)": ("tanh", "atanh(2x) or 1/tanh(2x)"),
    "2e-x": ("2e", "2*e or begin a power"),
    "1 e-3": ("1 e", "1e-3"),
    "e(x)": ("e", "e*(x) or exp(x)"),
    "min(1,2,3)": ("1,2", "1.2, 3 or 1, 2.3"),
    "Log[2,8]": ("Log", "takes 1 argument, not 2"),
    "math.log(8,2)": ("math", "takes 1 argument, not 2"),
    "1 + where(x==0,1)": ("where", "takes 3 arguments, not 2"),
    "where(x=0,1,2)": ("=", "compare with =="),
    "max(0,5,y)": ("y", "unknown name 'y'"),
    "2 sin x": ("sin", "in brackets"),
    "sech(x)2": ("2", "operator"),
    "2*(x+1": ("(", "never closed"),
    "sin(x]": ("]", "no bracket"),
    "x + * 2": ("*", "missing before '*'"),
    "x^": ("^", "missing after '^'"),
    "cos(pix)": ("pix", "pi*x"),
    "sqtr(x)": ("sqtr", "Did you mean 'sqrt'"),
    "200 km": ("km", "units are not read"),
    "5m/s": ("m", "units are not read"),
    "3 min": ("min", "units are not read"),
    "x*rand()": ("rand", "uniform"),
    "np.random.randn(9)": ("np", "uniform"),
    "sinc(x)": ("sinc", "sin(pi*x)/(pi*x)"),
    "x*[1, 2]": ("[", "sum(...)"),
    "sum(x)": ("sum", "no list"),
    "sum([1, 2]*[3])": ("[3", "has length 1"),
    "1#2": ("#", "comment"),
}
X = np.array([0.5, 1.0, 2.0])


@pytest.mark.parametrize("text", SPELLINGS)
def test_what_has_one_meaning_is_accepted(text):
    assert evaluate(text, {"x": X}).tolist() == evaluate(SPELLINGS[text], {"x": X}).tolist()


def refusal(text):
    with pytest.raises(InputError, match="cannot read") as caught:
        evaluate(text, {"x": X})
    return str(caught.value)


@pytest.mark.parametrize("text", REFUSALS)
def test_a_refusal_points_at_its_piece(text):
    piece, words = REFUSALS[text]
    assert f"at character {text.index(piece) + 1}: " in refusal(text) and words in refusal(text)


def test_no_function_is_suggested_for_another():
    for name in ("sinc", "rand", "arccot", "sec", "cosd", "erfi", "expm1", "atan2", "sqr", "cn"):
        assert "Did you mean" not in refusal(f"{name}(x)")


def test_code_is_refused():
    for text in (
        *("open('made', 'w')", "__import__('os').mkdir('made')", "x.real", "x[0]", "[x]", "'a'"),
        *("lambda: 1", "(y := 1)", "x if x else 1", "1j", "True", "sin(*x)", "sin(x=1)", "1 << 9"),
        *("np.load(x)", "np.sin.x", "np.x", "", "x\0", "(" * 900 + "1" + ")" * 900),
    ):
        refusal(text)
    assert not Path("made").exists()


def test_only_a_constant_power_is_limited():
    assert evaluate("e^(-t)", {"t": 2000.0}) == 0
    assert "over the limit" in refusal("x^(2*600)")


def test_a_long_sum_takes_little_memory():
    x, t, count = np.linspace(0.1, 3, 2000), np.array([[0.0], [0.2]]), 500
    text = f"sum(cos({list(range(1, count + 1))}*(x + t)))"
    tracemalloc.start()
    values = evaluate(text, {"x": x, "t": t})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    dirichlet = np.sin((count + 0.5) * (x + t)) / (2 * np.sin((x + t) / 2)) - 0.5
    assert values == pytest.approx(dirichlet, abs=1e-10) and peak < 2e6  # all terms take 16 MB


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


PIECES = [
    *"()()[]+-*/^,,<.  xxAnedπ²⁻%=_'",
    *("2", "0", "1.5", "1e3", "==", "sin(", "sech^2", "max(", "sum(", "np.", "[1, 2]", "\0", "é"),
]
SCOPE = {"A": -1 / 3, "d": 1e-20, "n": np.array([-1.0, 0.1])}


def test_any_text_is_refused_or_keeps_its_value_when_written_out():
    chance, accepted = random.Random(0), 0
    for _ in range(6000):
        text = "".join(chance.choices(PIECES, k=chance.randint(1, 6))) + chance.choice(["", ")"])
        try:
            program = parse(text, ("x",), SCOPE)
        except InputError as error:
            assert " at character " in str(error)
            continue
        written_out = self_contained(text, ("x",), SCOPE)
        for spelling in (written_out, f" {written_out}"):  # the second is parsed afresh
            values = evaluate(spelling, {"x": X})
            assert np.array_equal(program(SCOPE | {"x": X}), values, equal_nan=True), text
        accepted += 1
    assert accepted > 200


def test_the_package_holds_no_way_to_run_text():
    paths = list((ROOT / "kdvrun" / "expressions").glob("*.py"))
    assert paths
    for path in paths:
        assert not re.search(r"(?<![\w.])(eval|exec|compile|__import__)\(", path.read_text("utf-8"))
