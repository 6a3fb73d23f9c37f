"""Each way in which a task can fail has its own code, and a message that names the true cause."""

import errno
import threading
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import h5py
import pytest
from processes import SOLITON

import kdvrun
from kdvrun.errors import InputError, RunError
from kdvrun.executors import failures
from kdvrun.executors.base import InProcess, Tracker
from kdvrun.executors.failures import TransferError, attempt
from kdvrun.executors.pickling import pickle_task, unpickle_task
from kdvrun.executors.transfer import read_piece
from kdvrun.schemes import SCHEMES
from kdvrun.solver.control import Stopped, Watcher

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# A mistake inside kdvrun, with no frame of this file, which counts as the user's, in its traceback.
BUG_IN_KDVRUN = partial(read_piece, None, 0)


def raising(error):
    def work():
        raise error

    return work


class Faulty(kdvrun.Scheme):
    name = "faulty"

    def step(self, problem, state, t, dt):
        raise KeyError("mine")

    @staticmethod
    def helper():
        raise KeyError("mine")


def test_work_that_succeeds_has_no_failure():
    assert attempt(lambda: None) is None


@pytest.mark.parametrize("kind", [Stopped, KeyboardInterrupt])
def test_a_stop_is_no_failure(kind):
    with pytest.raises(kind):
        attempt(raising(kind()))


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (InputError("too few points"), "refused", "too few points"),
        (RunError("no grid is enough"), "run-error", "no grid is enough"),
        (MemoryError(), "memory", "the memory ran out"),
        (OSError(errno.ENOSPC, ""), "disk", "make room"),
        (OSError(errno.EACCES, "", "wave.h5"), "disk", "wave.h5); put that right"),
        (TransferError(), "undelivered", "did not arrive whole"),
    ],
)
def test_a_known_error_has_its_code(error, code, words):
    failure = attempt(raising(error))
    assert failure.code == code and words in failure.message


def test_an_error_of_h5py_without_an_errno_is_the_disks():
    Path("text.h5").write_text("not HDF5")
    failure = attempt(partial(h5py.File, "text.h5"))
    assert failure.code == "disk" and ".pyx" not in failure.message


@pytest.mark.parametrize(
    "work",
    [partial(Faulty().step, None, {}, 0, 1), Faulty.helper],
    ids=["method", "static method"],
)
def test_an_error_in_a_users_scheme_is_the_schemes(work):
    failure = attempt(work)
    assert failure.code == "scheme"
    assert failure.message.startswith(f"the scheme 'faulty' raised KeyError: 'mine' ({__file__}, ")


def test_a_scheme_from_an_installed_package_is_blamed_too(monkeypatch):
    monkeypatch.setattr(failures, "is_users_module", lambda module: False)
    assert attempt(partial(Faulty().step, None, {}, 0, 1)).code == "scheme"


@pytest.mark.parametrize("error", [KeyError("mine"), SystemExit(3), OSError("mine")])
def test_an_error_in_other_code_of_the_users_is_not_the_schemes(error):
    failure = attempt(raising(error))
    assert failure.code == "user-code"
    assert failure.message.startswith(f"your own code raised {type(error).__name__}: ")
    assert f"({__file__}, line " in failure.message


def test_an_error_with_no_frame_of_the_users_is_kdvruns():
    failure = attempt(BUG_IN_KDVRUN)
    assert failure.code == "internal"
    assert failure.message.startswith("kdvrun itself failed with TypeError: ")
    assert "(kdvrun/executors/transfer.py, line " in failure.message


def test_an_error_in_a_built_in_scheme_is_kdvruns():
    assert attempt(partial(SCHEMES["standard"]().start, None)).code == "internal"


def test_generated_code_is_not_taken_for_the_users():
    generated = compile("1 / 0", "<generated>", "eval")
    assert attempt(partial(eval, generated, {})).code == "internal"
    assert attempt(partial(eval, generated, {"__name__": "__main__"})).code == "user-code"


def test_a_file_that_cannot_be_opened_is_missing_with_its_code():
    task = SimpleNamespace(cost=1.0, perform=lambda control: None, open=BUG_IN_KDVRUN)
    received = {}
    InProcess().run(Tracker([task], received.__setitem__, Watcher(), threading.Event()))
    assert (received[0].status, received[0].code) == ("error", "internal")


def test_a_run_names_the_scheme_or_kdvrun(monkeypatch):
    kdvrun.register_scheme(Faulty)
    config = SOLITON | {"schemes": ["faulty"]}
    [record] = kdvrun.run(config).records
    assert record.status == "error" and record.message.startswith("the scheme 'faulty' raised")
    monkeypatch.setattr("kdvrun.experiment.tasks.CaseTask.perform", abs)
    [record] = kdvrun.run(config).records
    assert record.status == "error" and record.message.startswith("kdvrun itself failed")


def scheme_that_uses(value):
    """A scheme that is pickled by value, and with it this value."""

    class Needy(kdvrun.Scheme):
        name = "needy"

        def step(self, problem, state, t, dt):
            state["value"] = value

    return Needy


class Unloadable:
    """Unpickling it fails, as when a worker lacks a package."""

    def __reduce__(self):
        return __import__, ("not_installed",)


def test_only_what_cannot_be_unpickled_is_blamed():
    scheme = scheme_that_uses(Unloadable())()
    for task, subject in [([scheme], "the scheme 'needy'"), ([Faulty(), Unloadable()], "the case")]:
        failure = unpickle_task(pickle_task(task, ""), "install it")
        assert failure.code == "unloadable"
        assert failure.message == (
            f"a worker could not load {subject} (No module named 'not_installed'); install it"
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("value", "words"),
    [
        (threading.Lock(), "the scheme 'needy' cannot go to a worker"),
        (Unloadable(), "a worker could not load the scheme 'needy'"),
    ],
    ids=["unpicklable", "unloadable"],
)
def test_a_scheme_that_cannot_reach_the_pool_fails_alone(value, words):
    kdvrun.register_scheme(scheme_that_uses(value))
    needy, standard = kdvrun.run(SOLITON | {"schemes": ["needy", "standard"]}, workers=2).records
    assert words in needy.message and "--workers 1" in needy.message
    assert standard.ok
