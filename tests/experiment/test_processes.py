"""How many processes a batch gets on two cores, and how an ensemble is cut into batches."""

import pytest
from ensembles import SINES, SOLITONS
from support import CNOIDAL, on_grid

import kdvrun
from kdvrun.experiment import batch
from kdvrun.experiment.ensembles.batches import batch_size
from kdvrun.experiment.ensembles.load import load_ensemble
from kdvrun.experiment.ensembles.plan import plan_ensemble


class ExecutorAsked(Exception):
    """It carries the number of processes, and ends the command before any is started."""


@pytest.fixture
def processes_for(monkeypatch):
    """The number of processes that a call of kdvrun asks for on a machine with two cores."""

    def executor(processes, locks, options):
        raise ExecutorAsked(processes)

    def count(function, config, **options):
        with pytest.raises(ExecutorAsked) as asked:
            function(config, **options)
        return asked.value.args[0]

    monkeypatch.setattr(batch, "available_cores", lambda: 2)
    monkeypatch.setattr(batch, "_executor", executor)
    return count


@pytest.mark.parametrize(("cases", "processes"), [(1, 1), (2, 2), (3, 2), (4, 2)])
def test_cases_whose_grids_are_to_be_chosen_share_the_cores(processes_for, cases, processes):
    sweep = {"accuracy": [1e-3, 1e-4, 1e-5, 1e-6][:cases]}
    assert processes_for(kdvrun.run, CNOIDAL | {"sweep": sweep}) == processes


@pytest.mark.parametrize(("size", "processes"), [(1, 1), (2, 2), (3, 2), (4, 2)])
def test_members_whose_grids_are_to_be_chosen_share_the_cores(processes_for, size, processes):
    assert processes_for(kdvrun.ensemble, SOLITONS, overrides={"ensemble.size": size}) == processes


def test_quick_work_stays_in_this_process_unless_workers_are_given(processes_for):
    cases = on_grid(CNOIDAL, 16, 0.01, sweep={"domain.points": [16, 20, 24, 32]})
    assert processes_for(kdvrun.run, cases) == processes_for(kdvrun.ensemble, SINES) == 1
    assert processes_for(kdvrun.run, cases, workers=3) == 3


def test_a_large_ensemble_has_several_members_in_a_batch():
    plan = plan_ensemble(load_ensemble("lpsda"))
    assert [batch_size(plan, members) for members in (4, 512, 100_000)] == [1, 8, 13]
