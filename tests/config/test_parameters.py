"""Named numbers, lists and random draws."""

import hashlib
import math
import pickle

import numpy as np
import pytest
import yaml
from support import write_config

from kdvrun import InputError
from kdvrun.experiment.ensembles.load import load_ensemble
from kdvrun.experiment.load import load_experiment

BASE = "domain: {end: 2}\ntime: {end: 1}\ninitial: {expression: cos(pi*x)}\n"
PULSE = """\
parameters: {w: sqrt(12/A), A: 3, a: -1, periods: 2}
equation: {nonlinearity: a^2}
domain: {start: -10w, end: 10w, points: 32 periods}
time: {end: 1/A}
initial: {expression: A sech^2(x/w) + a(1 - x/w)^2/1000}
"""
RECIPE = """\
parameters:
  L: {uniform: [115.2, 140.8]}
  A: {uniform: [-0.5, 0.5], size: 10}
  m: {choice: [1, 2], size: 10}
  phase: {uniform: [0,2*pi], size: 10}
domain: {end: L}
time: {end: 100}
initial: {expression: sum(A*sin(2*pi*m*x/L + phase))}
ensemble: {size: 4, seed: 7}
"""
X = np.linspace(0, 1, 5)


def cases(text, *overrides, member=None):
    return load_experiment(write_config(text), overrides, member=member).cases


def ensemble(text=RECIPE, *overrides):
    return load_ensemble(write_config(text), overrides)


def test_parameters_reach_every_block_and_are_written_out_exactly():
    read = cases(PULSE, "parameters.A=5")[0].settings
    w = math.sqrt(12 / 5)
    assert (read.equation.nonlinearity, read.domain.end, read.domain.points) == (1, 10 * w, 64)
    assert read.initial.sample(0, X) == pytest.approx(
        5 / np.cosh(X / w) ** 2 - (1 - X / w) ** 2 / 1000, rel=1e-14
    )
    assert repr(w) in read.initial.expression
    assert cases(yaml.safe_dump(read.to_config()))[0].settings.initial == read.initial


def test_letter_case_tells_parameters_apart_in_sweeps_and_overrides():
    swept = PULSE + "sweep: {Parameters.A: [3, 12], parameters: {a: [2]}, time.step: [1/(9A)]}"
    read = cases(swept)
    assert [case.sweep for case in read] == [
        {"parameters.A": A, "parameters.a": 2, "time.step": 1 / (9 * A)} for A in (3, 12)
    ]
    assert [(c.settings.domain.end, c.settings.equation.nonlinearity) for c in read] == [
        (20, 4),
        (10, 4),
    ]
    assert [c.settings.equation.nonlinearity for c in cases(swept, "parameters.a=3")] == [9, 9]
    with pytest.raises(InputError, match="unknown parameter 'W'. Did you mean 'w'"):
        cases(PULSE, "parameters.W=1")
    with pytest.raises(InputError, match="unknown parameter 'W'"):
        cases(PULSE, "sweep.parameters.W=[1, 2]")


def test_lists_and_expressions_of_lists():
    block = "{n: {range: [1, 400]}, S: 1/n^2, amp: sqrt(S/sum(S)), h: {range: [0, 1, 0.25]}}"
    formula = "initial.expression=sum(amp*cos(pi*n*x)) + sum(h)"
    read = cases(BASE, f"parameters={block}", formula)[0].settings
    norm = math.sqrt(sum(n**-2 for n in range(1, 401)))
    expected = sum(np.cos(math.pi * n * X) / n / norm for n in range(1, 401)) + 2.5
    assert read.initial.sample(0, X) == pytest.approx(expected, abs=1e-13)
    assert len(read.initial.expression) > 2000
    assert cases(yaml.safe_dump(read.to_config()))[0].settings.initial == read.initial


@pytest.mark.parametrize(
    ("block", "expression", "words"),
    [
        ("a: b, b: c + 1, c: a", "1", "a -> b -> c -> a"),
        ("Sin: 1", "1", "hides the function sin"),
        ("E: 1", "1", "hides the constant e"),
        ("x: 1", "cos(x)", "hides the variable x"),
        ("a-b: 1", "1", "cannot name a parameter"),
        ("A: 1", "a*x", "Did you mean 'A'"),
        ("A: 1/0", "1", "not a finite number"),
        ("p: 2000", "x^p", "over the limit"),
        ("A: x", "1", "unknown name 'x'"),
        ("d: 1", "2d-1", "2e-1 or 2*d-1"),
        ("n: [1, 2]", "n*x", "'n' is a list"),
        ("n: [1, 2]", "sum(n(1))", "no index"),
        ("n: [1, 2], m: [1, 2, 3]", "sum(n*m)", "'m' has length 3, but 'n' has length 2"),
        ("n: [1, 2], m: [3], p: n*m", "1", "'m' has length 1"),
        ("n: []", "1", "1 or more"),
        ("n: {range: [5, 1]}", "1", "reversed"),
        ("n: {range: [1, 2.5]}", "1", "miss 2.5"),
        ("r: {uniform: [2, 1]}", "1", "reversed"),
        ("r: {uniform: [0, 1], size: 1e12}", "1", "over the limit"),
        ("r: {uniform: 1}", "1", "[low, high]"),
        ("r: {normal: [0, -1]}", "1", "0 or more"),
        ("r: {choice: [1], size: 0}", "1", "1 or more"),
        ("r: {uniform: [0, 1], normal: [0, 1]}", "1", "exactly one"),
        ("N: {choice: [1, 2]}, n: {range: [1, N]}", "1", "which is random"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_line(block, expression, words):
    text = f"parameters: {{{block}}}\n" + BASE.replace("cos(pi*x)", expression)
    with pytest.raises(InputError, match=r"^wave.yaml, line [14]: ") as caught:
        cases(text)
    assert words in str(caught.value)


def test_a_member_is_the_same_case_alone_or_in_its_ensemble():
    case, drawn = pickle.loads(pickle.dumps(ensemble())).member(3)
    assert (case,) == cases(RECIPE, member=3) and case.warnings == ()
    length, heights, modes, phases = drawn.values()
    expected = heights @ np.sin(2 * np.pi * modes[:, None] * X / length + phases[:, None])
    assert case.settings.initial.sample(0, X) == pytest.approx(expected, abs=1e-14)
    assert case.settings.domain.end == length


def test_a_draw_depends_on_seed_member_and_name_alone():
    word = int.from_bytes(hashlib.shake_256(b"7 3 A").digest(16)[8:], "little")
    drawn = ensemble().drawn(3)
    assert drawn["A"][1] == pytest.approx(word / 2**64 - 0.5, abs=1e-15)
    config = yaml.safe_load(RECIPE)
    config["parameters"] = {"a": {"normal": [0, 1]}, **dict(reversed(config["parameters"].items()))}
    other = load_ensemble(config, {"ensemble.size": 99}).drawn(3)
    assert all(np.array_equal(drawn[name], other[name]) for name in drawn)
    assert drawn["L"] != ensemble().drawn(2)["L"]
    assert drawn["L"] != ensemble(RECIPE, "ensemble.seed=8").drawn(3)["L"]


def test_draws_follow_their_distributions_independently():
    kinds = {"u": "uniform: [2, 5]", "g": "normal: [1, 2]", "c": "choice: [1, 2, 6]"}
    block = ", ".join(f"{name}: {{{kind}, size: 10000}}" for name, kind in kinds.items())
    u, g, c = ensemble(BASE + f"parameters: {{{block}}}", "ensemble.size=1").drawn(0).values()
    bell = [(1 + math.erf((value - 1) / math.sqrt(8))) / 2 for value in np.sort(g)]
    for levels in ((np.sort(u) - 2) / 3, bell):  # Kolmogorov's test, at the 0.1% level
        assert np.abs(levels - np.linspace(0, 1, 10_000)).max() < 0.0195
    assert [np.mean(c == value) for value in (1, 2, 6)] == pytest.approx([1 / 3] * 3, abs=0.016)
    assert np.abs(np.corrcoef([u, g, c]) - np.eye(3)).max() < 0.035


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (lambda: cases(RECIPE), "`kdvrun ensemble`.*--member"),
        (lambda: cases(RECIPE, member=-1), "numbered 0"),
        (lambda: cases(PULSE, member=0), "no members"),
        (lambda: ensemble(PULSE), "nothing is random"),
        (lambda: ensemble(RECIPE, "ensemble.size="), "number of members"),
        (lambda: ensemble(RECIPE, "ensemble.precision=half"), "double, single"),
        (lambda: ensemble(RECIPE, "sweep.boost=[0, 1]"), "no sweep"),
        (lambda: ensemble(RECIPE, "schemes=[spectral, standard]"), "one scheme"),
        (lambda: ensemble(RECIPE, "time.end=-L"), "in member 0"),
    ],
)
def test_random_and_fixed_configs_are_not_confused(load, words):
    with pytest.raises(InputError, match=words):
        load()
