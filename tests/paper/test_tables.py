"""The paper's tables."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import plain_schemes
import pytest
from picture_support import legend
from support import ROOT, cli, rms, zk_reference

import kdvrun
from kdvrun.api import reproduce
from kdvrun.config.bundled import bundled_configs
from kdvrun.paper.printed import TABLES

COMMITTED = ROOT / "results" / "paper"
PRINTED_CELLS = {1: 8, 2: 12, 3: 10, 4: 44, 5: 14}


def _rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def _differing(records):
    """Check the cells against the independent values, and name those that are 3% from the print."""
    for record in records:
        assert record["within_tolerance"], record
        if record["independent"] is not None:
            assert record["value"] == pytest.approx(record["independent"], rel=0.01), record
        if record["verdict"] in ("agrees", "differs"):
            near = record["value"] == pytest.approx(record["paper"], rel=0.03)
            assert near == (record["verdict"] == "agrees"), record
        if record["verdict"] == "round-off":
            assert record["value"] < 2e-12
    return [(r["scheme"], r["quantity"]) for r in records if r["verdict"] == "differs"]


@pytest.fixture
def quick_reference(monkeypatch):
    """Table 1's reference with 64 times longer steps, which moves no cell by 2e-4 of itself."""
    text = bundled_configs()["zk"].read_text("utf-8")
    paper = "reference: {scheme: standard, points: 2048, step: 3.125e-7}"
    assert paper in text
    Path("zk.yaml").write_text(text.replace(paper, paper.replace("3.125e-7", "2e-5")), "utf-8")
    monkeypatch.setattr(
        reproduce, "bundled_configs", lambda: bundled_configs() | {"zk": Path("zk.yaml")}
    )


@pytest.mark.slow
def test_reproduce_gives_the_independent_values_and_the_committed_files(quick_reference, figures):
    ended = cli("reproduce", "--check", "--json", "--workers", 1)
    assert ended.returncode == 0 and "warning" not in ended.stderr, ended.stderr
    records = json.loads(ended.stdout)
    for number, count in PRINTED_CELLS.items():
        assert sum(r["table"] == number and r["paper"] is not None for r in records) == count
    assert len(_differing([record for record in records if record["table"] in (2, 5)])) == 10
    assert _differing([record for record in records if record["table"] in (1, 3, 4)]) == [
        ("adaptive curvature", "cnoidal_momentum_change"),
        ("adaptive curvature", "soliton_momentum_change"),
        ("adaptive slope cons", "soliton_rmse"),
    ]

    written = Path("results/paper")
    assert {path.name for path in written.glob("[!.]*")} == {
        p.name for p in COMMITTED.glob("[!.]*")
    }
    for number in TABLES:
        ours, theirs = (
            _rows((f / f"table{number}.csv").read_text("utf-8")) for f in (written, COMMITTED)
        )
        for new, old in zip(ours, theirs, strict=True):
            assert float(new.pop("value")) == pytest.approx(float(old.pop("value")), 2e-4, 1e-11)
            assert new == old
    page = (written / "README.md").read_text("utf-8")
    assert set(re.findall(r"## (\w+ \d)", page)) == {
        *(f"Table {n}" for n in TABLES),
        *(f"Figure {n}" for n in (1, 2, 3)),
    }

    assert "Tables 1, 3 and 4: 49 of 52 cells" in page[:200]

    [file] = Path("results/zk/support").glob("*.h5")
    reference, known = kdvrun.load_result(file), zk_reference()
    assert rms(reference.evaluate(known[0]) - known[1]) == pytest.approx(9.38e-4, rel=0.01)

    # Figure 2 has eight schemes over the reference.
    names = list(legend(figures[1]))
    assert len(names) == 9 and not any("near" in name for name in names)
    lines = {line.get_marker(): line.get_xydata().T for line in figures[1].axes[0].lines}
    assert np.abs(np.interp(known[0], *lines["None"]) - known[1]).max() < 5e-3
    for x, u in map(lines.get, "x.o*^v><"):
        assert len(x) >= 64 and np.corrcoef(u, np.interp(x, *known, period=2))[0, 1] > 0.95

    # These share the runs that the readings do not change.
    as_written = [kdvrun.table(number, as_written=True, workers=1) for number in (1, 3, 4)]
    assert [len(_differing(cells)) for cells in as_written] == [2, 2, 19]


def _independent(number, config, label, column=0, where=""):
    [part] = [part for part in TABLES[number] if part.config == config]
    [row] = [row for row in part.as_written().rows if (row.label, row.where) == (label, where)]
    return pytest.approx(row.cells[column].independent, rel=1e-3)


@pytest.mark.parametrize(
    "problem, curvature, slope", [("cnoidal", 1e6, 5e6), ("soliton", 1e4, 1e4)]
)
@pytest.mark.slow
def test_the_expected_momentum_changes_are_those_of_plain_numpy(problem, curvature, slope):
    for label, arguments in {
        "projection": ("projection", False, None),
        "projection cons": ("projection", True, None),
        "adaptive curvature": ("curvature", False, curvature),
        "adaptive slope": ("slope", False, slope),
    }.items():
        expected = _independent(4, problem, label, 1)
        assert plain_schemes.evolve(problem, *arguments, 48)[2] == expected


@pytest.mark.slow
def test_the_order_that_is_only_just_3_percent_from_the_print_is_that_of_plain_numpy():
    expected = _independent(3, "cnoidal_convergence", "adaptive slope")
    assert plain_schemes.order("slope", False, 5e6) == expected


@pytest.mark.slow
def test_the_expected_ramp_and_boost_values_are_those_of_plain_numpy():
    assert plain_schemes.ramp_rmse(False) == _independent(2, "algebraic", "standard", 1)
    assert plain_schemes.ramp_rmse(True) == _independent(2, "algebraic", "standard cons", 1)
    for cells in (-1, 5, 10):
        expected = _independent(5, "galilean_boost", "standard cons", 0, f"c/Δx = {cells}")
        assert plain_schemes.boost_difference(cells) == expected


@pytest.mark.parametrize(
    "number, change",
    [(2, "time.step=2e-3"), (3, "sweep.domain.points=[6, 8]"), (4, "domain.points=44")],
)
def test_check_fails_when_a_value_strays(number, change):
    changes = ["--set", change, "--set", "schemes=[{name: standard, label: standard}]"]
    shown = cli("table", number, *changes, "--workers", 1)
    assert shown.returncode == 0
    assert re.search(r"^standard +-?\d\.\d.* OUTSIDE", shown.stdout, re.M)
    checked = cli("table", number, *changes, "--check")
    assert checked.returncode == 1 and f"check failed: Table {number}, standard" in checked.stderr


def test_a_failed_run_leaves_its_cell_empty():
    changes = ["time.end=3", "schemes=[{name: lagrangian, label: lagrangian}]"]
    ended = cli("table", 4, *(f"--set={change}" for change in changes), "--json")
    assert ended.returncode == 1
    soliton = [record for record in json.loads(ended.stdout) if "soliton" in record["quantity"]]
    assert {record["value"] for record in soliton} == {None}
    with pytest.warns(UserWarning) as caught:
        assert kdvrun.table(4, overrides=iter(changes)) == json.loads(ended.stdout)
    assert any(str(warning.message).startswith("lagrangian: ") for warning in caught)


@pytest.mark.parametrize("flags", [[], ["--as-written"]])
def test_only_what_the_user_has_caused_is_a_warning(flags):
    schemes = "[{name: lagrangian, stepping: five-point, label: five-point lagrangian}, standard]"
    changes = f"schemes={schemes}", "schemes.1.stepping=five-point", "time.end=1e-3"
    ended = cli("table", 4, *flags, *(f"--set={change}" for change in changes))
    warnings = {line for line in ended.stderr.splitlines() if line.startswith("warning")}
    assert len(warnings) == 1 and "warning: standard" in warnings.pop()
    assert "cuts the tails" in ended.stdout and ("as written" in ended.stdout) == bool(flags)


@pytest.mark.slow
def test_formats():
    ends = [cli("table", 4, "--format", form) for form in ("text", "md", "latex", "csv")]
    text, markdown, latex, table = (ended.stdout for ended in ends)
    assert "warning" not in ends[0].stderr
    assert "five-point stepping is unstable" in markdown and "cuts the tails" in markdown
    assert "5 of 13 runs end with warnings" in markdown
    assert markdown.count("inferred") == 1 and text.splitlines()[-1].startswith("31 of 34 cells")
    assert max(map(len, text.splitlines())) <= 80
    assert re.search(r"^standard +3.98e-03 +3.98e-03 .* agrees$", text, re.M)
    assert "| standard | 3.98e-03 | 3.98e-03 |" in markdown
    assert "standard & 3.98e-03 & 3.98e-03 &" in latex and latex.isascii()
    first = _rows(table)[0]
    assert (first["scheme"], first["quantity"], first["paper"]) == (
        "standard",
        "cnoidal_rmse",
        "0.00398",
    )
