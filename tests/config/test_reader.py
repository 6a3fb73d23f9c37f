"""Configs as people write them, and what a mistake in one is told."""

import math
import re
from pathlib import Path

import pytest
import yaml
from ensembles import first_member
from hypothesis import given
from hypothesis import strategies as st
from support import cli, write_config

from kdvrun import InputError
from kdvrun.config.bundled import bundled_configs
from kdvrun.errors import unknown
from kdvrun.experiment.load import load_experiment

BASE = """\
equation: {dispersion: 0.022^2}
domain:
  start: 0
  end: 2.5
  points: 64
time: {end: 0.5, step: 1e-4}
initial: {expression: cos(0.8*pi*x)}
schemes:
  - name: standard
    conservative: true
    label: Café
"""


def cases(text=BASE, *overrides):
    Path("wave.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_experiment("wave.yaml", overrides).cases


def settings(text=BASE, *overrides):
    return cases(text, *overrides)[0].settings


def refusal(text=BASE, *overrides):
    with pytest.raises(InputError) as caught:
        cases(text, *overrides)
    return str(caught.value)


def test_values_are_read():
    read = settings()
    assert (read.equation.dispersion, read.equation.nonlinearity) == (0.022**2, 1)
    assert (read.domain.end, read.domain.points, read.time.step) == (2.5, 64, 1e-4)
    assert (read.label, read.scheme.conservative, read.reference) == ("Café", True, "none")


SPELLINGS = {
    "bom": BASE.encode("utf-8-sig"),
    "utf-16": BASE.encode("utf-16"),
    "utf-16 without a mark": BASE.encode("utf-16-be"),
    "utf-32": BASE.encode("utf-32"),
    "windows": BASE.replace("\n", "\r\n").encode("cp1252"),
    "a stray byte": b"# \xb5m\n" + BASE.encode(),
    "old mac": BASE.replace("\n", "\r"),
    "capitals": BASE.upper().replace("CAFÉ", "Café"),
    "tabs": BASE.replace("  ", "\t"),
    "one tab": BASE.replace("  start", "\tstart"),
    "tab after a colon": BASE.replace(": ", ":\t"),
    "hard spaces": BASE.replace(" ", "\xa0"),
    "document marks": f"---\n{BASE}...\n",
    "decimal commas": BASE.replace(".", ","),
    "fortran": BASE.replace("1e-4", "1.0D-4"),
    "typeset": BASE.replace("^2", "²").replace("pi", "π").replace("*", "×"),
    "quotes": BASE.replace("1e-4", "'1e-4'").replace("true", '"yes"'),
    "alias": BASE.replace("start: 0", "start: &z 0").replace("{end", "{start: *z, end"),
    "merge": BASE.replace("conservative: true", "<<: {conservative: true}"),
    "whole float": BASE.replace("64", "2^6"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_the_same_case(name):
    clean, read = settings(), settings(SPELLINGS[name])
    assert read.initial.sample(0, 0.3) == pytest.approx(math.cos(0.24 * math.pi), rel=1e-15)
    assert read.to_config() | {"initial": 0} == clean.to_config() | {"initial": 0}


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("points", "pionts", 5, "Did you mean 'points'"),
        ("time:", "tiem:", 6, "Did you mean 'time'"),
        ("conservative", "conservativ", 10, "Did you mean 'conservative'"),
        ("standard", "standrad", 9, "Did you mean 'standard'"),
        ("expression", "expresion", 7, "Did you mean 'expression'"),
        ("  points: 64", "  points: 64\n  points: 32", 6, "repeated (first at wave.yaml, line 5)"),
        ("  points: 64", "  points: 64\n  Points: 32", 6, "repeated"),
        ("64", "64.5", 5, "whole number"),
        ("64", "many", 5, "must be a number"),
        ("64", "[64, 128]", 5, "use `sweep`"),
        ("64", "-4", 5, "greater than 0"),
        ("64", "1,024", 5, "write 1.024 or 1024"),
        ("64", "2", 9, "at least"),
        ("true", "maybe", 10, "true or false"),
        ("1e-4", "0", 6, "greater than 0"),
        ("1e-4", ".nan", 6, "must be a number"),
        ("1e-4", "1/0", 6, "not a finite number"),
        ("step: ", "step:", 6, "space after the colon"),
        ("2.5", "-1", 2, "greater than start"),
        ("2.5", "period", 4, "exact solution"),
        ("end: 0.5, ", "", 6, "needs the key 'end'"),
        ("0.022^2", "0", 1, "must not be zero"),
        ("cos(0.8*pi*x)", "1/x", 7, "inf at x = 0"),
        ("cos(0.8*pi*x)", "cos(y)", 7, "unknown name 'y'"),
        ("{expression", "{file: a.csv, expression", 7, "keep one"),
        ("1e-4}", "1e-4", 7, "not valid YAML"),
        ("Café", "!!python/object/apply:os.getcwd []", 11, "not allowed"),
        ("Café", "*nowhere", 11, "&nowhere"),
        ("Café", "Café\n---\nboost: 1", 13, "second YAML document"),
        ("Café", "Caf\x07", 11, "control character"),
        ("Café", "Café\naccuracy: 1e-6", 12, "remove them, or it"),
        ("Café", "Café\nreference: exact", 12, "try `converged`"),
        ("Café", "Café\noutput: {times: [0.7]}", 12, "outside the run"),
        ("Café", "Café\noutput: {times: [0,1, 0,25]}", 12, "decimal comma"),
        ("Café", "Café\noutput: {times: [0,05]}", 12, "decimal comma"),
        ("Café", "Café\noutput: {times: [0,25]}", 12, "decimal comma"),
        ("Café", "Café\nsweep: {boost: 1}", 12, "must be a list"),
        ("Café", "Café\nsweep: {time.stop: [1]}", 12, "Did you mean 'end'"),
        ("dispersion", "dissipation", 1, "'dissipation'. Valid"),
        ("standard", "mine", 9, "--plugin"),
        ("2.5", "200 km", 4, "units are not read"),
        ("2.5", "{start: 0, end: 1}", 4, "a single value, not a mapping {start, end}"),
        ("2.5", "{uniform: [1, 2]}", 4, "under `parameters`"),
        ("equation", "Here it is:\n```yaml\nequation", 2, "Markdown code fence"),
        ("Café", "Café\n```", 12, "Markdown code fence"),
    ],
)
def test_a_mistake_names_its_line(old, new, line, words):
    message = refusal(BASE.replace(old, new))
    assert message.startswith(f"wave.yaml, line {line}: ") and words in message


@pytest.mark.parametrize(
    ("written", "values", "warned"),
    [
        ("[0,5]", [0, 5], True),
        ("[1,5,2,5]", [1, 5, 2, 5], True),
        ("[0, 5]", [0, 5], False),
        ("[1,2,4,8]", [1, 2, 4, 8], False),
        ("[0.5,1,5]", [0.5, 1, 5], False),
        ("['0,5', '1,5']", [0.5, 1.5], False),
    ],
)
def test_commas_in_a_list(written, values, warned):
    read = cases(BASE + f"sweep: {{boost: {written}}}")
    assert [case.settings.boost for case in read] == values
    assert any("decimal comma" in text for text in read[0].warnings) == warned


def test_a_function_keeps_its_commas_inside_braces():
    read = settings(BASE.replace("cos(0.8*pi*x)", "where(x < 1, max(x,0.5), 0)"))
    assert [read.initial.sample(0, x) for x in (0.2, 0.7, 2.0)] == [0.5, 0.7, 0]


def test_a_function_keeps_its_commas_inside_a_list():
    read = cases(BASE + "sweep: {boost: [max(1,2), min(3, 4), 5]}")
    assert [case.settings.boost for case in read] == [2, 3, 5]


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        *[("diffusion", "viscosity"), ("nonlinear", "nonlinearity"), ("dispertion", "dispersion")],
        *[("dissipation", None), ("implicit", None), ("x3", None), ("lime", None)],
    ],
)
def test_a_suggestion_keeps_the_meaning(word, meant):
    text = unknown(
        "key", word, ["dispersion", "viscosity", "nonlinearity", "explicit", "x1", "time"]
    )
    assert re.findall("Did you mean '(.*?)'", text) == ([meant] if meant else [])


def test_a_mistake_stops_the_command_before_anything_is_written():
    done = cli("run", write_config(BASE + "sweep: {domain.points: [32, 64, nine]}"))
    assert (done.returncode, done.stdout) == (2, "")
    assert "wave.yaml, line 12" in done.stderr and not Path("results").exists()


def test_default_scheme_suits_the_boundary():
    text = "domain: {start: -30, end: 30}\ntime: {end: 1}\ninitial: {solution: soliton, height: 3}"
    assert settings(text).scheme.name == "spectral"
    assert settings(text, "domain.boundary=exact").scheme.name == "standard"
    assert settings(text).initial.sample(0, 0.0) == pytest.approx(3)


def test_a_sweep_takes_every_combination_for_every_scheme():
    sweep = "sweep: {boost: [0, 1], domain: {points: [16, 32]}}"
    read = cases(BASE + sweep, "schemes=[standard, spectral]")
    assert [(c.settings.boost, c.settings.domain.points, c.settings.label) for c in read] == [
        (boost, points, name)
        for boost in (0, 1)
        for points in (16, 32)
        for name in ("standard", "spectral")
    ]
    assert read[-1].sweep == {"boost": 1, "domain.points": 32}


def test_overrides():
    assert settings(BASE, "TIME.Step=1e-3").time.step == 1e-3
    assert settings(BASE, "time.end=0,25").time.end == 0.25
    assert settings(BASE, "time.step=").time.step is None
    assert settings(BASE, "accuracy=1e-8").domain.points is None
    assert settings(BASE, "schemes.0.label=[a]: #b").label == "[a]: #b"
    assert not settings(BASE, "schemes.conservative=false").scheme.conservative
    assert len(cases(BASE + "sweep: {boost: [0, 1]}", "boost=2")) == 1
    assert len(cases(BASE, "sweep.time.step=[1e-3, 1e-4]")) == 2
    assert "KEY=VALUE" in refusal(BASE, "time.step")
    assert refusal(BASE, "time.stp=1").startswith("--set time.stp=1: in time, unknown key 'stp'")
    assert "0 to 0" in refusal(BASE, "schemes.3.label=a")


def test_removing_a_key_that_is_absent_changes_nothing():
    swept = cases(BASE + "sweep: {domain.points: [32, 64]}", "accuracy=")
    assert [case.settings.domain.points for case in swept] == [32, 64]
    assert settings(BASE, "initial.file=").initial == settings(BASE).initial


def test_labels_are_distinct_single_lines():
    labels = ["a", "a (2)", "a", "a", "b\x1b[31m\nc\u202e"]
    schemes = [{"name": "standard", "label": label} for label in labels]
    read = load_experiment(yaml.safe_load(BASE) | {"schemes": schemes}).cases
    assert [case.settings.label for case in read] == ["a", "a (2)", "a (3)", "a (4)", "b [31m c"]


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("x", "do not meet: u is 0"),
        ("sech(x - 1)^2", "do not meet:"),
        ("sech(x - 1.25)^2", "do not meet smoothly"),
        ("sech(20*(x - 1))^2", None),
        ("1e6 + sin(8*pi*x)", None),
        ("3", None),
    ],
)
def test_ends_of_a_formula(expression, words):
    warnings = cases(BASE, f"initial.expression={expression}")[0].warnings
    assert [words in text for text in warnings] == ([True] if words else [])


@pytest.mark.parametrize("name", bundled_configs())
def test_resolved_settings_read_back(name):
    for case in load_experiment(name, member=first_member(name)).cases[:2]:
        config = case.settings.to_config()
        assert settings(yaml.safe_dump(config)).to_config() == config


PIECES = st.sampled_from([*"{}[]:,-&*!|>#'\"\t\n .0e", "null", "<<", "? ", "sweep: ", "1e999", "é"])


@given(st.lists(st.tuples(st.integers(0, len(BASE)), st.integers(0, 6), PIECES), max_size=3))
def test_a_damaged_config_is_read_or_refused_with_its_file(edits):
    text = BASE
    for at, cut, piece in edits:
        text = text[:at] + piece + text[at + cut :]
    try:
        assert settings(text).domain.length > 0
    except InputError as error:
        assert str(error).startswith("wave.yaml, line ")


@pytest.mark.parametrize(
    "key, interpolations",
    [("schemes.nodes", ["polynomial", "polynomial"]), ("schemes.1.nodes", ["pchip", "polynomial"])],
)
def test_setting_the_nodes_of_a_projection_makes_it_a_polynomial(key, interpolations):
    pchip = "{name: projection, interpolation: pchip}"
    both = f"schemes=[{pchip}, {pchip}]"
    read = [case.settings.scheme for case in cases(BASE, both, f"{key}=[-1, 0, 1]")]
    assert [scheme.interpolation for scheme in read] == interpolations
    assert read[1].nodes == (-1, 0, 1)
