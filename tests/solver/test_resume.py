"""A run that is stopped, killed or short of disk goes on to the very same result."""

import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from processes import SOLITON, contents, leftovers
from support import ROOT, ZK, write_config

import kdvrun
from kdvrun.experiment.load import load_experiment
from kdvrun.schemes import SCHEMES
from kdvrun.schemes.spectral import allocation
from kdvrun.solver import journal, loop
from kdvrun.solver.accuracy.control import pair
from kdvrun.solver.case import partial_folder
from kdvrun.solver.checkpoint import Unsavable, read_checkpoint, write_checkpoint
from kdvrun.solver.control import Control, Stopped

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FILE = Path("broken/case.h5")
VARIANTS = {
    "frames": {},
    "times and a boost": {"output": {"times": [0.0301, 0.2, 0.33]}, "boost": 0.7},
    "long steps": {
        "time": {"end": 6, "step": 0.01},
        "domain": {"start": -12, "end": 12, "points": 96},
    },
    "exact": {"domain": {"start": -8, "end": 8, "points": 64, "boundary": "exact"}},
    "gauges": {"output": {"every": 0.03, "points": 40, "gauges": [0.3, -2]}},
}
FAMILY = {
    "equation": {"nonlinearity": "1 + t", "damping": 0.1, "forcing": "sech(x)^2*sin(t)"},
    "domain": {"start": -20, "end": 20, "points": 65, "boundary": "open"},
    "time": {"end": 0.5, "step": 0.5 / 700},
    "initial": {"expression": "tanh(x)"},
    "output": {"frames": 14, "gauges": [1]},
}
CASES = [
    pytest.param(SOLITON | {"schemes": [name]} | change, id=f"{name}, {variant}")
    for name, scheme in SCHEMES.items()
    for variant, change in VARIANTS.items()
    if variant != "exact" or "exact" in scheme.boundaries
    if variant != "gauges" or name in ("spectral", "standard")
] + [
    pytest.param(FAMILY | {"schemes": [{"name": "spectral", "time_order": n}]}, id=f"family, {n}")
    for n in (4, 14)
]


@pytest.fixture(autouse=True)
def _short_bursts(monkeypatch):
    monkeypatch.setattr(loop, "BURST_SECONDS", 0)
    monkeypatch.setattr(allocation, "_BLOCK_WORK", 1 << 14)


class Killed(BaseException):
    """Ends a run without letting it save."""


def model_of(config):
    return load_experiment(config, ()).cases[0].model


def unbroken(model):
    model.solve_to_file(Path("whole", FILE.name), Control())
    return contents("whole")


def stop_after(model, reports, kill=False):
    """Run for so many bursts. Returns the shares reported."""
    stop, shares = threading.Event(), []

    def report(share):
        shares.append(share)
        if len(shares) > reports:
            if kill:
                raise Killed
            stop.set()

    with suppress(Stopped, Killed):
        model.solve_to_file(FILE, Control(stop, report))
    return shares


@pytest.mark.parametrize("config", CASES)
def test_a_run_stopped_again_and_again_equals_an_unbroken_one(config):
    model = model_of(config)
    expected, starts = unbroken(model), []
    while not FILE.exists():
        starts.append(stop_after(model, 1 + len(starts))[0])
    assert len(starts) > 1 and starts == sorted(set(starts))
    assert contents(FILE.parent) == expected


@pytest.mark.parametrize("name", SCHEMES)
def test_frames_written_after_the_last_checkpoint_are_not_repeated(name, monkeypatch):
    model = model_of(SOLITON | {"schemes": [name], "output": {"frames": 60}})
    expected = unbroken(model)
    monkeypatch.setattr(journal, "BLOCK_BYTES", 4000)
    saved = stop_after(model, 3)[-1]
    frames = partial_folder(FILE) / journal.FRAMES
    size = frames.stat().st_size
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", np.inf)
    stop_after(model, 4 if name == "spectral" else 150, kill=True)
    assert frames.stat().st_size > size
    assert stop_after(model, np.inf)[0] == saved > 0
    assert contents(FILE.parent) == expected


@pytest.mark.parametrize(("cost", "most_lost"), [(0.001, 5), (0.08, 5), (0.5, 30)])
def test_checkpoints_come_within_seconds_and_take_under_two_percent(cost, most_lost, monkeypatch):
    """By a clock that runs a quarter of a second for each burst, and `cost` for a checkpoint."""
    now, saves = 0.0, []

    def tick(seconds):
        nonlocal now
        now += seconds
        return now

    monkeypatch.setattr(loop, "perf_counter", lambda: now)
    monkeypatch.setattr(journal, "write_checkpoint", lambda *_: saves.append(tick(cost)))
    monkeypatch.setattr(SCHEMES["standard"], "grain", lambda self, problem: 1)
    model = model_of(SOLITON | {"output": {"frames": 2}})
    model.solve_to_file(FILE, Control(report=lambda share: tick(0.25)))
    gaps = np.diff(saves[:-1])
    assert len(gaps) > 5 and cost / 0.02 < gaps.min() <= gaps.max() < most_lost


@pytest.mark.parametrize(
    "config",
    [
        ZK | {"time": {"end": 9}, "accuracy": 1e-3, "output": {"gauges": [1]}},
        {
            "equation": FAMILY["equation"] | {"viscosity": "(0.2 < t < 0.21)"},
            "domain": {"start": -20, "end": 20, "boundary": "open"},
            "time": {"end": 2},
            "initial": {"expression": "tanh(x)"},
            "accuracy": 1e-5,
        },
    ],
    ids=["two attempts", "open"],
)
def test_a_controlled_run_resumes_to_the_same_result(config, monkeypatch):
    monkeypatch.setattr(journal, "_WORTH_SAVING", 0)
    monkeypatch.setattr(pair, "_LEG_SECONDS", 2e-3)
    model = model_of(config)
    expected, stops = unbroken(model), 0
    while not FILE.exists():
        stop_after(model, 3)
        stops += 1
    assert stops > 2
    assert contents(FILE.parent) == expected


def test_a_search_on_the_ladder_resumes_to_the_same_result():
    config = {key: SOLITON[key] for key in ("initial", "output")}
    config |= {"domain": {"start": -30, "end": 30}, "time": {"end": 2}, "accuracy": 1e-6}
    model = model_of(config | {"schemes": [{"name": "spectral", "time_order": 5}]})
    expected, stops = unbroken(model), 0
    while not FILE.exists():
        stop_after(model, 2 + 3 * stops)
        stops += 1
    assert stops > 2
    assert contents(FILE.parent) == expected


@pytest.mark.parametrize("name", [journal.CHECKPOINT, journal.FRAMES])
@pytest.mark.parametrize("harm", ["flip", "cut", "empty"])
def test_damaged_unfinished_work_is_not_trusted(name, harm):
    model = model_of(SOLITON)
    stop_after(model, 4)
    path = partial_folder(FILE) / name
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes({"flip": data, "cut": path.read_bytes()[:-9], "empty": b""}[harm])
    assert stop_after(model, np.inf)[0] == 0
    assert contents(FILE.parent) == unbroken(model)
    assert "the checkpoint was damaged" in kdvrun.load_result(FILE).warnings[0]


@pytest.mark.parametrize("harm", ["delete", "overwrite"])
def test_frames_lost_during_a_run_give_an_error_and_no_result(harm, monkeypatch):
    monkeypatch.setattr(journal, "BLOCK_BYTES", 1)

    def report(share):
        if 0.3 < share < 0.5 and harm == "delete":
            shutil.rmtree(FILE.parent, ignore_errors=True)
        elif 0.3 < share < 0.5:
            with (partial_folder(FILE) / journal.FRAMES).open("r+b") as stream:
                stream.write(b"anything")

    with pytest.raises(kdvrun.RunError, match="deleted or changed during the run"):
        model_of(SOLITON).solve_to_file(FILE, Control(report=report))
    assert not FILE.exists()


def test_a_checkpoint_gives_back_what_it_was_given():
    grid = np.arange(12.0).reshape(3, 4)
    state = {
        "plain": [None, True, 10**30, -0.0, 0.1, float("inf"), 1 + 2j, "é\n", (1, [2]), {3: 4}],
        "arrays": [grid, grid.T, grid[::2, 1], grid * 1j, grid > 3, np.zeros(0), np.array(2.0)],
        "scalars": [np.float32(0.1), np.int8(3), np.float64(0.1)],
        "again": grid,
    }
    write_checkpoint(Path("saved"), state)
    back = read_checkpoint(Path("saved"))
    assert repr(back) == repr(state)
    assert back["again"] is back["arrays"][0]
    assert back["arrays"][1].flags.f_contiguous and back["again"].flags.writeable


@pytest.mark.parametrize("value", [object(), np.array([None]), np.ma.zeros(2), {1}])
def test_a_checkpoint_refuses_what_it_cannot_give_back(value):
    with pytest.raises(Unsavable):
        write_checkpoint(Path("saved"), {"value": value})


def test_a_state_that_cannot_be_saved_still_runs_and_says_so(monkeypatch):
    @kdvrun.register_scheme
    class Odd(kdvrun.Scheme):
        name = "odd"

        def step(self, problem, state, t, dt):
            state["dice"] = np.random.default_rng(0)

    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", 0)
    [record] = kdvrun.run(SOLITON | {"schemes": ["odd"]}, out="out").records
    assert record.ok and "holds a Generator" in " ".join(record.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("harm", "statuses"), [("kill", {-signal.SIGKILL}), ("full", {1, 2})])
def test_a_kill_or_a_full_disk_at_any_moment_loses_nothing(harm, statuses):
    config = SOLITON | {"time": {"end": 0.5, "step": 1 / 1200}, "output": {"frames": 13}}
    kdvrun.run(config | {"boost": 1}, out="earlier")
    [earlier] = Path("earlier").glob("*.h5")
    write_config(config)
    command = [sys.executable, ROOT / "tests" / "crashes.py", harm]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    endings = dict(line.split() for line in done.stdout.splitlines())
    assert endings.popitem()[1] == "0" and len(endings) > 15
    assert set(map(int, endings.values())) == statuses
    expected, resumed = contents("unbroken") | contents("earlier"), 0
    for folder in map(Path, endings):
        assert (folder / earlier.name).read_bytes() == earlier.read_bytes()
        for file in folder.glob("*.h5"):
            assert kdvrun.load_result(file).ok
        assert (folder / "summary.csv").read_text().count("\n") == 2
        resumed += any(folder.rglob(journal.CHECKPOINT))
        [record] = kdvrun.run("wave.yaml", out=folder).records
        assert "damaged" not in " ".join(record.warnings)
        assert contents(folder) == expected and leftovers(folder) == []
    assert resumed > 5
