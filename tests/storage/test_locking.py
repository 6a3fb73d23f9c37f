"""File systems without locks, and systems without fcntl."""

import errno
import fcntl
import subprocess
import sys

import pytest
from processes import SOLITON, contents
from support import cli, write_config

WITHOUT_FCNTL = "import sys; sys.modules['fcntl'] = None; from kdvrun.launch import main; main()"


def refusing(number):
    def flock(*arguments):
        raise OSError(number, "refused")

    return flock


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524])
def test_without_locks_a_run_goes_on_and_warns_once(number, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refusing(number))
    done = cli("run", write_config(SOLITON), "--out", "out")
    assert done.returncode == 0 and done.stderr.count("has no locks") == len(contents("out")) == 1


def test_another_failure_to_lock_is_an_error(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refusing(errno.EIO))
    done = cli("run", write_config(SOLITON), "--out", "out")
    assert done.returncode == 2 and "cannot lock the folder out" in done.stderr


@pytest.mark.slow
def test_without_fcntl_one_line_names_wsl():
    command = [sys.executable, "-c", WITHOUT_FCNTL, "run", "zk"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    [line] = done.stderr.splitlines()
    assert done.returncode == 2 and "use WSL" in line
