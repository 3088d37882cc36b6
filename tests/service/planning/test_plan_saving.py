"""The expected saving."""

from pathlib import Path

import pytest
from planning_cases import day, notes, owners, tasks, workforce

from techsched_gym.service.planning.saving import SavingEstimator

# Bo takes 1.25 today against Ana's 1, and 0.5 after long practice.
LEARNER = workforce({("Ana", "pump"): 1, ("Bo", "pump"): 0.5}, learning=[0, 3], experience=2)


def saving(people):
    return day(people, tasks(2), horizon=15, futures=8).saving


def test_forgetting_lowers_the_saving_by_the_models_rule():
    experience, total = 2.0, 0.0
    for _ in range(15):
        total += 2 * (1 - (experience + 3) / (2 * experience))
        experience = 2 + (experience - 2) * 2 ** (-1 / 5) + 2
    assert saving(LEARNER.assign(forgetting_half_life=5)).mean == pytest.approx(total)


def test_absence_lowers_the_saving_and_doubt_widens_it():
    sure = saving(LEARNER)
    assert sure.low == pytest.approx(sure.high)
    assert saving(LEARNER.assign(absence_share=0.3)).mean < 0.95 * sure.mean
    slight, great = (saving(LEARNER.assign(uncertainty_percent=u, jobs=500)) for u in (2, 30))
    assert 0 < slight.high - slight.low < great.high - great.low
    assert great.low < sure.mean < great.high


def test_a_log_without_learning_gives_no_saving():
    flat = LEARNER.assign(team_speed_up_percent=0, team_speed_up_low=0, team_speed_up_high=4)
    result = day(flat, tasks(2), futures=None)
    assert (owners(result), result.saving) == (["Ana", "Ana"], (0, 0, 0))
    assert "no learning" in notes(result)


def test_the_plan_is_written_before_the_saving_is_estimated(cli, monkeypatch):
    LEARNER.to_csv("workforce.csv", index=False)
    tasks(2).to_csv("tasks.csv", index=False)
    estimate, written = SavingEstimator.estimate, []

    def watched(*arguments):
        written.append(Path("plan.csv").exists() and Path("day.html").exists())
        return estimate(*arguments)

    monkeypatch.setattr(SavingEstimator, "estimate", watched)
    outputs = ["-o", "plan.csv", "--report", "day.html"]
    result = cli("plan", "workforce.csv", "tasks.csv", "--capacity", 8, "--horizon", 5, *outputs)
    assert written == [True]
    assert "20/20" in result.stderr
    assert "Training costs 0.50" in result.stdout
    assert "expected to save 1.6" in result.stdout  # 2 (5 - 1.25 - 0.875 - 0.75 - 0.6875 - 0.65)


def test_a_large_firm_trains_its_learners_too():
    pairs = {(f"P{k}", f"T{r}"): 0.5 if k == r else 1 for k in range(21) for r in range(21)}
    people = workforce(pairs, learning=[3 * (time < 1) for time in pairs.values()], experience=2)
    result = day(people, tasks(21, [f"T{r}" for r in range(21)]), horizon=30, futures=2)
    assert owners(result) == [f"P{r}" for r in range(21)]
    assert result.saving_percent.mean > 10
