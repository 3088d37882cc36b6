"""No saving is promised when held-out days are forecast worse with learning than without."""

import json

import numpy as np
import pandas as pd
import pytest

from techsched_gym.service import fit, plan
from techsched_gym.service.synthetic import log_with_forgetting


@pytest.fixture(scope="module")
def log():
    """People get quicker, but the jobs of the last fifth of the days take longer again."""
    log = log_with_forgetting(None, days=60)
    return log.assign(duration=log.duration * np.where(log.index >= 0.8 * len(log), 1.5, 1))


def test_the_fit_says_so_and_the_plan_promises_nothing(log):
    result = fit(log)
    assert result.speed_up.shown
    assert result.held_out.curves.deviance > result.held_out.no_learning.deviance
    assert any("forecast worse with learning" in note for note in result.notes)
    tasks = pd.DataFrame({"task_id": range(12), "task_type": [0, 1, 2, 3] * 3})
    today = plan(result.table, tasks, capacity=80)
    assert (today.saving.mean, today.saving.high) == (0, 0)


def test_the_commands_say_so_and_the_replay_saves_nothing(cli, log):
    log.to_csv("log.csv", index=False)
    screen = cli("fit", "log.csv").stdout
    assert "Learning is not confirmed" in screen
    assert "The log shows learning" not in screen
    fitted = json.loads(cli("fit", "log.csv", "-o", "w.csv", "--json").stdout)
    assert fitted["learning_forecast_worse"]
    replay = ["--workforce", "w.csv", "--demand", "log.csv", "--rewind", "--capacity", 1000]
    result = cli("benchmark", *replay, "--agent", "planner", "--bound", "none", "--json")
    myopic, planner = json.loads(result.stdout)["agents"]
    assert planner["service_time"] >= myopic["service_time"] * (1 - 1e-9)
    assert "no saving" in result.stderr


def test_learning_that_forecasts_better_is_not_doubted():
    result = fit(log_with_forgetting(None, days=60))
    assert not result.learning_forecast_worse
    assert (result.table.team_speed_up_percent > 0).all()
