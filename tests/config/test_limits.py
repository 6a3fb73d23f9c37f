"""Input past a limit is refused, with little memory."""

import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, write_config

from kdvrun import InputError
from kdvrun.data import limits
from kdvrun.experiment.load import load_experiment

BASE = "domain: {end: 2}\ntime: {end: 1}\ninitial: {expression: cos(pi*x)}\n"
HUNDRED = list(range(1, 101))
LAUGHS = "boost:\n  - &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"  - &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)
TOO_MUCH = {
    "bytes": ("#" * limits.CONFIG_BYTES, {}),
    "nesting": ("boost: " + "[" * 100_000, {}),
    "nesting by alias": (f"boost: [&a {'[' * 15}1{']' * 15}, {'[' * 15}*a{']' * 15}]", {}),
    "aliases": ("boost: [&a 1" + ", *a" * 1001 + "]", {}),
    "aliases written out": (LAUGHS, {}),
    "expression": ("", {"initial.expression": "x+" * 1000 + "x"}),
    "list": ("parameters: {n: {range: [1, 1e300]}}", {}),
    "parameters": ("", {"parameters": {f"p{n}": 1 for n in range(201)}}),
    "lists written out": (
        "parameters: {n: {range: [1, 1e4]}}",
        {"initial.expression": "sum(n" + "+n" * 900 + ")"},
    ),
    "power": ("boost: 9^9^9^9", {}),
    "label": ("", {"schemes": [{"name": "standard", "label": "a" * 201}]}),
    "points": ("", {"domain.points": 10**12}),
    "reference points": ("reference: {points: 1e12, step: 1}", {}),
    "steps": ("", {"time.step": 1e-300}),
    "reference steps": ("reference: {points: 64, step: 1e-11}", {}),
    "frames": ("output: {frames: 1e9}", {}),
    "cases": ("", {f"sweep.{key}": HUNDRED for key in ("boost", "time.end", "domain.end")}),
    "swept keys": ("sweep: {" + ", ".join(f"k{n}: [1]" for n in range(99)) + "}", {}),
    "stored bytes": ("output: {frames: 1e5}", {"domain.points": 10**7, "time.step": 1e-6}),
    "stored bytes in all": ("", {"domain.points": 10**7, "sweep.boost": HUNDRED}),
}


def refused_lightly(config, overrides):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit"):
            load_experiment(config, overrides)
        return tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", TOO_MUCH)
def test_configs(name):
    text, overrides = TOO_MUCH[name]
    assert refused_lightly(write_config(BASE + text), overrides)


def test_a_mapping_that_holds_itself():
    config = {}
    config["sweep"] = config
    assert refused_lightly(config, {})


def test_data_files():
    with open("huge.csv", "wb") as sparse:
        sparse.truncate(limits.DATA_BYTES + 1)
    Path("long.csv").write_text("1\n" * (limits.DATA_LINES + 1))
    Path("wide.csv").write_text("1," * limits.LINE_LENGTH)
    for name in ("huge.csv", "long.csv", "wide.csv"):
        assert refused_lightly(write_config(BASE), {"initial.file": name})


def test_an_array_header_cannot_claim_memory():
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
    np.lib.format.write_array_header_1_0(header, claim)
    Path("u.npy").write_bytes(header.getvalue() + bytes(80))
    with pytest.raises(InputError, match="damaged"):
        load_experiment(write_config(BASE), {"initial.file": "u.npy"})


def test_the_manual_states_every_limit():
    section = (ROOT / "docs" / "config.md").read_text("utf-8").partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.isupper():
            number = value.base if isinstance(value, limits.Allowance) else value
            forms = f"{number:,.0f}", f"{number:g}", f"{number / 1e6:g} MB", f"{number / 1e9:g} GB"
            assert any(f"| {form} " in section for form in forms), name
