"""Members' failures and warnings are told once for each cause."""

import json

import h5py
import numpy as np
import pytest
from ensembles import SINES, SOLITONS, arrays, make
from support import write_config

import kdvrun
from kdvrun.notices import UNCLASSIFIED
from kdvrun.report.progress import TerminalWatcher
from kdvrun.storage.member_messages import FAILURE, WARNING, MemberMessage, group_by_cause

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SIZE = 16
FAULTY = SINES | {
    "parameters": {"fault": {"choice": [0, 1, 2]}, "c": {"uniform": [1, 2]}},
    "initial": {"expression": "c*sin(x)"},
    "ensemble": {"size": SIZE},
}
"""A test makes the members that draw fault 1 go wrong in one way, and fault 2 in another."""


def members_by_fault(outcome):
    """The members that drew fault 1, and those that drew fault 2, in order of their first."""
    fault = arrays(outcome)["parameter_fault"]
    groups = [np.flatnonzero(fault == number).tolist() for number in (1, 2)]
    assert min(map(len, groups)) > 1
    return sorted(groups)


def members_of(messages):
    return sorted(message.members for message in messages)


def test_messages_are_grouped_by_code_whatever_their_words():
    messages = [
        MemberMessage(WARNING, "late", [2], "came-round"),
        MemberMessage(WARNING, "early", [0, 9], "came-round"),
        MemberMessage(WARNING, "early", [2], "other"),
        MemberMessage(FAILURE, "no memory", [0, 1, 3], "memory"),
        MemberMessage(FAILURE, "it blew up", [3], "diverged"),
    ]
    assert group_by_cause(messages, completed=np.array([True, False, True, False])) == [
        MemberMessage(WARNING, "early", [0, 2], "came-round"),
        MemberMessage(FAILURE, "no memory", [1], "memory"),
        MemberMessage(WARNING, "early", [2], "other"),
        MemberMessage(FAILURE, "it blew up", [3], "diverged"),
    ]


def test_unclassified_messages_are_one_only_if_they_are_equal():
    texts = ["order 1", "order 2", "order 1"]
    messages = [MemberMessage(WARNING, text, [i], UNCLASSIFIED) for i, text in enumerate(texts)]
    assert members_of(group_by_cause(messages, completed=np.ones(3, bool))) == [[0, 2], [1]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {
            "initial__expression": "log(1 - 9*(fault == 1)*(x > c))",
            "time__end": "1 - c*(fault == 2)",
        },
        {"domain__end": "6 + log(c - 9*(fault == 1))", "domain__start": "log(c - 9*(fault == 2))"},
        {"domain__end": "(1 - c*(fault == 1))*(1e-200 + (fault != 2))"},
    ],
    ids=["data and config", "two keys of one block", "two checks of one block"],
)
def test_refusals_of_one_kind_are_one_and_of_two_kinds_two(change):
    outcome = make(write_config(FAULTY), **change)
    assert members_of(outcome.failures) == members_by_fault(outcome)
    assert {failure.code for failure in outcome.messages_of(FAILURE)} == {"refused"}


def test_a_schemes_exceptions_are_told_apart_by_where_they_are_raised():
    @kdvrun.register_scheme
    class Fussy(kdvrun.Scheme):
        name = "fussy"

        def step(self, problem, state, t, dt):
            level = state["u"].mean()
            if level > 20:
                raise ValueError(f"far too high: {level}")
            if level > 10:
                raise ValueError(f"too high: {level}")

    outcome = make(FAULTY, schemes=["fussy"], initial__expression="10*fault + c + sin(x)")
    assert members_of(outcome.failures) == members_by_fault(outcome)
    assert {failure.code for failure in outcome.messages_of(FAILURE)} == {"scheme"}


def test_an_implicit_solve_that_fails_is_not_an_accuracy_that_is_missed():
    implicit = make(FAULTY, schemes=["standard"], initial__expression="1e4*c*sin(x)", size=2)
    missed = make(SOLITONS, "missed", accuracy=1e-17, time__end=0.001, size=1)
    [implicit], [missed] = implicit.messages_of(FAILURE), missed.messages_of(FAILURE)
    assert implicit.code == missed.code == "not-converged"
    assert (implicit.variant, missed.variant) == ("", "accuracy-not-met")


def test_two_warnings_with_one_code_stay_two():
    config = """
        parameters:
          a: {choice: [0,5]}
          b: {choice: [1,5]}
        domain: {end: 2*pi, points: 24}
        time: {end: 0.01, step: 0.01}
        initial: {expression: a + b*sin(x)/100}
        ensemble: {size: 2}
    """
    first, second = make(write_config(config)).messages
    assert first.code == second.code == "decimal-comma-pair" and first.text != second.text
    assert first.members == second.members == [0, 1]


def test_the_groups_are_stored_so_that_new_members_join_them():
    change = {"initial__expression": "log(1 - 9*(fault > 0)*(x > c))"}
    [before] = make(FAULTY, size=SIZE // 2, **change).failures
    grown = make(FAULTY, **change)
    [after] = grown.messages_of(FAILURE)
    assert grown.failures == [(FAILURE, after.text, after.members)]
    assert grown.reused == SIZE // 2 and after.text == before.text
    assert after.members == sorted(sum(members_by_fault(grown), []))
    with h5py.File(grown) as file:
        [stored] = json.loads(file.attrs["failures"])
    assert stored == {
        "text": after.text,
        "members": after.members,
        "code": f"refused/{after.variant}",
    }


def test_the_watcher_gets_each_warning_with_its_code(monkeypatch):
    heard = []
    monkeypatch.setattr(TerminalWatcher, "warn", lambda self, notice: heard.append(notice))
    changes = {"output.points": 12, "ensemble.precision": "single", "accuracy": 1e-8}
    kdvrun.ensemble(SOLITONS, overrides=changes, workers=1, progress=True)
    assert {notice.code for notice in heard} == {"few-stored-points", "coarse-precision"}
    assert all(str(notice).startswith("all 3 members, as in member 0: ") for notice in heard)
