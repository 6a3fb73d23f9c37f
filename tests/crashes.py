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


def kill_before(count):
    left, visits = itertools.count(count, -1), Counter()

    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in OPERATIONS:
            place = frame.f_lineno, frame.f_code.co_name, frame.f_back.f_code.co_name
            visits[place] += 1
            if visits[place] in VISITS and not next(left):
                os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(watch)


def limit_files(count):
    resource.setrlimit(resource.RLIMIT_FSIZE, (1501 * count, 1501 * count))


def main(harm):
    loop.CHECKPOINT_SECONDS = loop.LONGEST_WAIT = 0
    with redirect_stdout(sys.stderr):
        app(["run", "wave.yaml", "--out", "unbroken"], standalone_mode=False)
    for count in itertools.count():
        folder = shutil.copytree("earlier", f"harmed-{count}")
        if (child := os.fork()) == 0:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            harm(count)
            try:
                app(["run", "wave.yaml", "--out", folder])
            except SystemExit as stop:
                os._exit(stop.code)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        print(folder, status, flush=True)
        if status == 0 or count > 2000:
            return


if __name__ == "__main__":
    main({"kill": kill_before, "full": limit_files}[sys.argv[1]])
