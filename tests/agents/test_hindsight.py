"""No way of training sees a replayed log's days in the order in which it is scored."""

import numpy as np
import pandas as pd
import pytest

from techsched_gym.agents.thesis import adp_training

JOBS_BY_DAY = list(range(1, 13))


@pytest.fixture
def log(tmp_path):
    days = np.repeat(np.arange(12), JOBS_BY_DAY)
    jobs = pd.DataFrame({"date": np.datetime64("2024-03-01") + days, "task_type": "pump"})
    jobs.to_csv(tmp_path / "log.csv", index=False)
    return str(tmp_path / "log.csv")


def is_resampled(problem):
    rng = np.random.default_rng(0)
    first, second = (problem.draw(rng).demand.ravel().tolist() for _ in range(2))
    return JOBS_BY_DAY != first != second and set(first) <= set(JOBS_BY_DAY)


@pytest.mark.parametrize(
    "command",
    [
        "train adp --iterations 1",
        "benchmark --agent adp --adp-iterations 1 --workforce 0 --bound none",
    ],
)
def test_the_adp(cli, log, monkeypatch, command):
    seen, build = [], adp_training._Sampler.__init__

    def spy(sampler, problem, *arguments, **options):
        seen.append(is_resampled(problem))
        return build(sampler, problem, *arguments, **options)

    monkeypatch.setattr(adp_training._Sampler, "__init__", spy)
    cli(*command.split(), "--demand", log)
    assert seen == [True]


def test_the_sb3_scripts(log, tmp_path):
    pytest.importorskip("stable_baselines3")
    from techsched_gym.train.run import Run

    run = Run(tmp_path / "run", 1, 0, True, 1, "TechSched-v0", {"demand": log, "workforce": 0})
    assert is_resampled(run.env.env.unwrapped.problem)
    (scored,) = run._validation._episodes
    assert scored.demand.ravel().tolist() == JOBS_BY_DAY
