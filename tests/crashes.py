"""A program that runs wave.yaml into one folder after another, and harms each run differently.

`crashes.py kill` sends SIGKILL before the first operation on a file, then before the second, and
so on until a run ends unharmed. `crashes.py full` raises a limit on the size of files likewise.
Each folder begins as a copy of `earlier`. Runs are forks, which saves their imports.
"""

import itertools
import os
import resource
import shutil
import signal
import sys
from collections import Counter
from contextlib import redirect_stdout

from kdvrun.cli import app
from kdvrun.solver import loop

OPERATIONS = {"write", "truncate", "replace", "rename", "unlink", "rmdir", "mkdir", "fsync"}
VISITS = (1, 3)  # of a line that runs many times, the ones that count
LIMIT_STEP = 1501  # bytes: no power of two, so that writes are cut short at many different places
MOST_RUNS = 2000  # in case no run ever ends unharmed


def kill_before(count):
    """Let so many operations on files pass, and kill this process before the next."""
    left = count
    visits = Counter()

    def watch(frame, event, function):
        nonlocal left
        if event != "c_call" or function.__name__ not in OPERATIONS:
            return
        place = frame.f_lineno, frame.f_code.co_name, frame.f_back.f_code.co_name
        visits[place] += 1
        if visits[place] in VISITS:
            if left == 0:
                os.kill(os.getpid(), signal.SIGKILL)
            left -= 1

    sys.setprofile(watch)


def limit_files(count):
    """Make writes fail beyond `count` steps of a file's size, as on a full disk."""
    limit = LIMIT_STEP * count
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))


def main(harm):
    """Print the folder and the exit status of each run."""
    loop.CHECKPOINT_SECONDS = loop.LONGEST_WAIT = 0
    with redirect_stdout(sys.stderr):
        app(["run", "wave.yaml", "--out", "unbroken"], standalone_mode=False)
    for count in itertools.count():
        folder = shutil.copytree("earlier", f"harmed-{count}")
        child = os.fork()
        if child == 0:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            harm(count)
            try:
                app(["run", "wave.yaml", "--out", folder])
            except SystemExit as stop:
                os._exit(stop.code)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        print(folder, status, flush=True)
        if status == 0 or count > MOST_RUNS:
            return


if __name__ == "__main__":
    main({"kill": kill_before, "full": limit_files}[sys.argv[1]])
