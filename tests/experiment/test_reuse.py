"""What is reused, and what a change makes kdvrun compute again."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from processes import SOLITON, contents, leftovers
from support import cli, write_config

import kdvrun
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.plugins import load_plugin
from kdvrun.solver import identity
from kdvrun.solver.fingerprint import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLUGIN = """
import functools, logging, threading
from dataclasses import dataclass
from fractions import Fraction
import numpy as np
from numpy.polynomial import Polynomial
import kdvrun, helper

CONSTANT = 101
TABLE = np.array([102.0])
WORDS = {"alpha", "beta", "gamma", "w103"}
PARTIAL = functools.partial(max, 104)
RATIO, CURVE = Fraction(105, 11), Polynomial([106])
LOG, LOCK = logging.getLogger("mine"), threading.Lock()
UNUSED = 201

@functools.cache
def cached(default=107):
    return 108

def closure(value):
    return lambda: value
CLOSED = closure(109)

def double(u):
    return 2 * u
def halve(u):
    return u / 2, CHOICES
STAGES = [double if 120 < 500 else halve, halve, double]  # the edit changes only a repeated item
CHOICES = {double, halve, lambda: 121}

@dataclass
class Weight:
    size: float
    def __mul__(self, other):
        return 110
WEIGHT = Weight(111)

class Base(kdvrun.Scheme):
    def inherited(self):
        return [112 for _ in range(2)]

class Mine(Base):
    name = "mine"
    _private = 113

    @functools.cached_property
    def lazy(self):
        return 114

    @staticmethod
    def static():
        return 115

    def step(self, problem, state, t, dt):  # 202
        import late
        return (116, CONSTANT, TABLE, WORDS, PARTIAL, RATIO, CURVE, LOG, LOCK, cached, CLOSED,
                WEIGHT, STAGES, helper.outer, late, dt in {"a", "b", "c"})
"""
SOURCES = {
    "mine.py": PLUGIN,
    "helper.py": "from deeper import inner\ndef outer():\n    return inner() + 117\n",
    "deeper.py": "def inner():\n    return 118\n",
    "late.py": "VALUE = 119\n",
}


@pytest.fixture
def digest(monkeypatch):
    """Of the scheme above with one of its numbers changed, written in a new folder."""
    path = sys.path[:]

    def after_editing(number):
        folder = Path(f"edit-{number}").absolute()
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / name).write_text(text.replace(str(number), "999"))
        monkeypatch.setattr(sys, "path", path[:])
        try:
            load_plugin(folder / "mine.py")
            return fingerprint(SCHEMES["mine"])
        finally:
            for name in ("helper", "deeper", "late"):
                sys.modules.pop(name, None)

    return after_editing


def test_every_edit_of_what_a_scheme_refers_to_is_noticed(digest):
    original = digest(None)
    assert [number for number in range(101, 122) if digest(number) == original] == []


def test_comments_unused_code_and_the_folder_do_not_count(digest):
    assert digest(None) == digest(201) == digest(202)


@pytest.mark.slow
def test_a_scheme_has_one_digest_in_every_process(digest):
    expected = digest(None)
    program = (
        "import pathlib; from kdvrun.schemes import plugins; "
        "from kdvrun.solver.fingerprint import fingerprint; "
        "plugins.load_plugin(pathlib.Path('edit-None/mine.py')); "
        "print(fingerprint(plugins.SCHEMES['mine']))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    found = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert found.strip() == expected


def test_a_scheme_in_a_session_is_reused_until_what_it_refers_to_changes():
    factor = 0.999

    @kdvrun.register_scheme
    class Decay(kdvrun.Scheme):
        name = "decay"

        def step(self, problem, state, t, dt):
            state["u"] = factor * state["u"]

    config = SOLITON | {"schemes": ["decay"], "time": {"end": 1, "step": 0.1}}
    assert [kdvrun.run(config, out="out").records[0].reused for _ in range(2)] == [False, True]
    factor = 0.5
    [record] = kdvrun.run(config, out="out").records
    assert record.load().u[-1].max() == 3 * 0.5**10


def test_a_second_run_reuses_the_file_and_force_replaces_it():
    arguments = ["run", write_config(SOLITON), "--out", "out", "--json"]
    [first] = json.loads(cli(*arguments).stdout)
    inode, arrays = os.stat(first["file"]).st_ino, contents("out")
    assert json.loads(cli(*arguments).stdout) == [first | {"reused": True}]
    assert os.stat(first["file"]).st_ino == inode
    assert not json.loads(cli(*arguments, "--force").stdout)[0]["reused"]
    assert os.stat(first["file"]).st_ino != inode
    assert contents("out") == arrays and leftovers("out") == []


@pytest.mark.slow
def test_changing_any_setting_makes_a_new_file_and_keeps_the_old():
    changes = [
        {},
        {"equation.dispersion": 1.001},
        {"domain.points": 97},
        {"domain.end": 20.5},
        {"domain.boundary": "exact"},
        {"time.step": 1e-3},
        {"time.end": 0.25},
        {"initial.v": 1.1},
        {"boost": 1},
        {"output.frames": 3},
        {"schemes": [{"name": "standard", "conservative": True, "label": "standard"}]},
    ]
    for change in changes:
        assert not kdvrun.run(SOLITON, out="out", overrides=change).records[0].reused
    assert len(contents("out")) == len(changes)
    assert kdvrun.run(SOLITON | {"reference": "none"}, out="out").records[0].reused


@pytest.mark.slow
def test_the_values_of_a_data_file_count_and_its_name_does_not():
    config = {key: SOLITON[key] for key in ("time", "schemes")} | {"domain": {"points": 32}}

    def reused(name, first):
        Path(name).write_text("x,u\n" + "".join(f"{x},{first / (1 + x)}\n" for x in range(32)))
        return kdvrun.run(config | {"initial": {"file": name}}, out="out").records[0].reused

    assert [reused("a.csv", 1), reused("b.csv", 1), reused("a.csv", 1.01)] == [False, True, False]


@pytest.mark.parametrize(
    "source", ["equations/equation.py", "schemes/stencil/forms.py", "solver/plan.py"]
)
def test_an_edit_of_the_solver_changes_its_digest(source, monkeypatch):
    copy = shutil.copytree(identity._PACKAGE, "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(identity, "_PACKAGE", Path(copy))
    before = identity.solver_digest.__wrapped__()
    with Path(copy, source).open("a") as stream:
        stream.write("EDIT = 1\n")
    assert identity.solver_digest.__wrapped__() != before
