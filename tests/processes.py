"""Real processes for the tests of signals, kills and clusters, and a scheme that they can hold."""

import json
import os
import signal
import subprocess
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import psutil
from support import KDVRUN

ARRAYS = ("t", "x", "u", "momentum", "l2", "energy")

SOLITON = {
    "domain": {"start": -20, "end": 20, "points": 96},
    "time": {"end": 0.5, "step": 1 / 2048},
    "initial": {"solution": "soliton", "v": 1},
    "schemes": ["standard"],
    "output": {"frames": 6},
}

GATED = '''
import os, time
import numpy as np
import kdvrun

class Gated(kdvrun.Scheme):
    """Two-step averaging. From t = 1 it crawls while the file `hold` exists, and then never
    returns from a step if `hang` does. Each process logs the steps that it takes."""

    name = "gated"
    share: float = 0.25

    def step(self, problem, state, t, dt):
        u = state["u"]
        state["u"] = u + self.share * (np.roll(state.get("old", u), 1) - u)
        state["old"] = u
        with open(f"{FOLDER}/steps-{os.getpid()}", "a") as log:
            log.write(f"{round(t / dt)}\\n")
        if t < 1 and os.path.exists(f"{FOLDER}/hold"):
            time.sleep(0.03)  # which keeps the bursts short
        elif os.path.exists(f"{FOLDER}/hold"):
            open(f"{FOLDER}/held-{os.getpid()}", "w").close()
            time.sleep(1000 if os.path.exists(f"{FOLDER}/hang") else 0.1)
'''
GATE = 10  # the step at t = 1, from which the scheme can be held
STEPS = 400


def gated(cases=1):
    """Write gated.py and gated.yaml here, and return the arguments that run them."""
    Path("gated.py").write_text(f"FOLDER = {os.getcwd()!r}\n{GATED}")
    schemes = [{"name": "gated", "share": 0.25 + case / 100} for case in range(cases)]
    time_block = {"end": STEPS / GATE, "step": 1 / GATE}
    config = SOLITON | {"time": time_block, "schemes": schemes, "reference": "none"}
    Path("gated.yaml").write_text(json.dumps(config | {"output": {"frames": 81}}))
    return ["run", "gated.yaml", "--plugin", "gated.py"]


def held():
    """The ids of the processes that have reached the gate."""
    return [int(path.name.partition("-")[2]) for path in Path().glob("held-*")]


def take_steps():
    """The steps logged since the last call."""
    steps = []
    for log in Path().glob("steps-*"):
        steps += map(int, log.read_text().split())
        log.unlink()
    return steps


def until(condition, seconds=120):
    """Wait until `condition()` is true, and fail if that takes too long."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited condition never held"
        time.sleep(0.01)


class Running(subprocess.Popen):
    """A process in a session of its own, whose descendants can be found after it has ended."""

    def __init__(self, command, env=None):
        self.mark = uuid.uuid4().hex
        self.out_file = Path(f"{self.mark}.out").absolute()
        self.err_file = Path(f"{self.mark}.err").absolute()
        environment = os.environ | (env or {}) | {"KDVRUN_TEST_MARK": self.mark}
        with self.out_file.open("w") as out, self.err_file.open("w") as err:
            super().__init__(
                list(map(str, command)),
                stdout=out,
                stderr=err,
                env=environment,
                start_new_session=True,
                # A test run in the background would otherwise pass on an ignored SIGINT.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def out(self):
        return self.out_file.read_text()

    @property
    def err(self):
        return self.err_file.read_text()

    def live_processes(self):
        """This process and its descendants, known by the mark in their environment."""
        found = []
        for other in psutil.process_iter():
            with suppress(psutil.Error):
                if other.environ().get("KDVRUN_TEST_MARK") == self.mark:
                    found.append(other)
        return found

    def until(self, condition):
        """Wait for a condition, which must hold before this process ends."""
        until(lambda: condition() or self.poll() is not None)
        assert condition(), self.err

    def __exit__(self, *error):
        self.kill()
        for other in self.live_processes():
            with suppress(psutil.Error):
                other.kill()
        self.wait()


def start(*arguments, env=None):
    """Start the command line as a process of its own."""
    return Running([*KDVRUN, *arguments], env)


@contextmanager
def holding():
    """Slow the scheme `gated` to a crawl from its gate on, while the block runs."""
    for old in Path().glob("held-*"):
        old.unlink()
    Path("hold").touch()
    try:
        yield
    finally:
        Path("hold").unlink()


def contents(folder):
    """The bytes of every array of every result in a folder, read by h5py alone."""
    found = {}
    for path in Path(folder).glob("*.h5"):
        with h5py.File(path) as file:
            found[path.name] = {key: np.asarray(file[key]).tobytes() for key in ARRAYS}
            found[path.name]["ending"] = file.attrs["status"], file.attrs["steps"]
    return found


def leftovers(folder):
    """What is hidden in a folder besides its lock."""
    return [path.name for path in Path(folder).rglob(".*") if path.name != ".lock"]
