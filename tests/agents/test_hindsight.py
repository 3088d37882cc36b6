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
    from techsched_gym.train import environment
    from techsched_gym.train.settings import Settings
    from techsched_gym.train.validation import Validation

    settings = Settings(tmp_path / "run", 1, 0, "TechSched-v0", {"demand": log, "workforce": 0})
    assert is_resampled(environment.make(settings).unwrapped.problem)
    (scored,) = Validation(*settings.package_env())._runner.drawn
    assert scored.demand.ravel().tolist() == JOBS_BY_DAY


def test_the_random_search(cli, log, monkeypatch):
    pytest.importorskip("sb3_contrib")
    from techsched_gym.train.paired_search import PairedSearch

    seen, set_problem = [], PairedSearch.set_problem

    def spy(model, problem):
        seen.append(is_resampled(problem))
        set_problem(model, problem)

    monkeypatch.setattr(PairedSearch, "set_problem", spy)
    options = ["--env", "TechSched-v0", "--workforce", 0, "--demand", log]
    cli("train", "ars", "--raw", "--steps", 1, "--pairs", 2, *options)
    assert seen == [True]
