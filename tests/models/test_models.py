"""What every model must do, and that a further one needs no change in general code."""

import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import yaml

import kdvrun
from kdvrun import models
from kdvrun.experiment.load import load_experiment
from kdvrun.models import MODELS, pick_model
from kdvrun.models.channel.model import ChannelModel
from kdvrun.models.initial_value import InitialValueModel
from kdvrun.notices import Notice

EXAMPLES = {
    InitialValueModel: {
        "domain": {"start": -10, "end": 10, "points": 64},
        "time": {"start": 1, "end": 1.5, "step": 0.01},
        "initial": {"solution": "soliton", "v": 4},
    },
    ChannelModel: {
        "channel": {"depth": 0.5},
        "record": {"expression": "0.01*exp(-(t - 5)^2)", "end": 10, "at": 2},
        "gauges": [6],
        "accuracy": 1e-4,
        "output": {"frames": 11, "points": 9},
    },
}
BOXES = {InitialValueModel: (-10, 10), ChannelModel: (2, 6)}


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_is_picked_by_its_config_and_again_by_its_result(kind):
    [case] = load_experiment(EXAMPLES[kind]).cases
    assert type(case.model) is kind
    result = pickle.loads(pickle.dumps(case.model)).solve_in_memory()
    assert result.ok and case.model.stored_bytes() == result.x.nbytes + result.u.nbytes

    config = yaml.safe_load(result.config)
    assert pick_model(config) is kind
    stored = kind.reopen(config, result)
    assert stored.box == BOXES[kind] and stored.span == (result.t[0], result.t[-1])
    record = kdvrun.Record("label", "scheme", **case.model.measure(result))
    assert record != kdvrun.Record("label", "scheme")


@dataclass(frozen=True)
class _Tank(InitialValueModel):
    """A model that a `units` block picks, with a warning and a heading of its own."""

    marks = ("units",)
    presentation = replace(InitialValueModel.presentation, case_heading="Tank", surface="h")

    def screen(self):
        return [Notice("leaks", "the tank leaks", "mend it")]


@pytest.mark.slow
def test_a_further_model_needs_only_its_entry_in_the_registry(monkeypatch):
    monkeypatch.setattr(models, "MODELS", (*MODELS, _Tank))
    with pytest.warns(UserWarning, match="the tank leaks; mend it"):
        outcome = kdvrun.run(EXAMPLES[InitialValueModel] | {"units": {"x": "m"}}, workers=1)
    assert outcome.ok and [notice.code for notice in outcome.records[0].notices] == ["leaks"]
    assert "| Tank |" in (outcome.folder / "summary.md").read_text("utf-8")
    assert kdvrun.plot(outcome, "profiles").axes[0].get_ylabel() == "$h$"


@pytest.mark.slow
def test_a_channel_that_the_last_release_wrote_is_drawn_with_its_measurement():
    folder = Path(__file__).parent.parent / "data" / "channel-format-2"
    figure = kdvrun.plot(folder, "gauges")
    t = np.arange(0, 10, 0.25)
    measured = np.round(0.012 * np.exp(-((t - 6.8) ** 2)), 5)
    tops = [np.max(line.get_ydata()) for axes in figure.axes for line in axes.lines]
    assert measured.max() in tops
