"""A bound that cannot be computed is left out of a comparison, with the reason."""

import json

import numpy as np
import pytest

from techsched_gym import Workforce
from techsched_gym.benchmark import compare, evaluation


def test_a_replay_past_the_bounds_size_limit_still_ends(cli, tmp_path):
    rows = [f"{person},pump,1000,0,1\n" for person in range(30)]
    header = "technician,task_type,max_rate,learning,experience\n"
    (tmp_path / "w.csv").write_text(header + "".join(rows))
    jobs = "".join(f"2025-03-0{day},pump\n" * 30_000 for day in (3, 4, 5))
    (tmp_path / "log.csv").write_text("date,task_type\n" + jobs)
    replay = ["--workforce", "w.csv", "--demand", "log.csv", "--capacity", 100, "--agent", "myopic"]
    screen = cli("benchmark", *replay, "--out", "out").stdout
    assert "The lower bound is left out: past the limit" in screen
    assert "above bound" not in screen
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["lower_bound"] is None
    assert "--bound simple" in summary["bound_left_out"]
    assert summary["agents"][0]["service_time"] == pytest.approx(90)


@pytest.mark.parametrize(
    ("error", "reason"),
    [(MemoryError(), "not enough memory"), (ZeroDivisionError("by zero"), "ZeroDivisionError")],
)
def test_a_failure_on_a_later_workforce_leaves_out_all_bounds(monkeypatch, error, reason):
    bounds = [1.0]

    def fails_the_second_time(*_):
        if not bounds:
            raise error
        return bounds.pop()

    monkeypatch.setattr(evaluation, "hindsight_bound", fails_the_second_time)
    with pytest.warns(UserWarning, match=reason):
        comparison = compare(["myopic"], workforces=2, episodes=1, horizon=3)
    assert reason in comparison.bound_left_out
    assert (comparison.bounds, comparison.score("myopic").gap) == (None, None)


@pytest.mark.parametrize("time", [1e-8, 1.0, 1e8])
@pytest.mark.parametrize("capacity", [1e-6, 1e9])
def test_extreme_scales_have_a_bound(time, capacity):
    team = Workforce(np.array([[1, 0.5], [0.5, 1]]) / time, np.ones((2, 2)), np.ones((2, 2)))
    comparison = compare(["myopic"], workforce=team, demand=np.full((4, 2), 3), capacity=capacity)
    assert comparison.bound_left_out is None
    assert 0 < comparison.bounds[0] <= comparison.score("myopic").cost


def test_a_wrong_effort_is_still_an_error():
    with pytest.raises(ValueError, match="iterations"):
        compare(["myopic"], bound_iterations=-1)
